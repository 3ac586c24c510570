"""The streams of the array's four units when each stands alone, the same at every level.

Each unit takes requests on `recv`, and sends responses on `send` through a queue of `depth`.
"""

from typing import Any, NamedTuple

from pymtl3 import Bits1, Bits32, mk_bits, mk_bitstruct

from segfold.config.schema import Config
from segfold.messages import bits_for
from segfold.ports import QUEUE_DEPTH

NEIGHBOURS = 4


class UnitStreams(NamedTuple):
    request: Any
    response: Any
    depth: int = QUEUE_DEPTH


def _struct(name: str, **fields: Any) -> Any:
    return mk_bitstruct(name, fields)


def _column(config: Config) -> Any:
    return mk_bits(config.array.column_bits)


def pe_streams(config: Config) -> UnitStreams:
    """A request is for the context `parity`. It `drains` that context, or else brings one or two elements.

    With `pushes`, `a` x `b` enters the FIFO for column `col`. A bit of `arrives` names a neighbour that sends
    `link_col` and `link_value`. A response is a forwarded element, or the entry that was `drained`.
    """
    operand = mk_bits(config.value_bits)
    request = _struct(
        "PeRequest",
        parity=Bits1,
        drains=Bits1,
        pushes=Bits1,
        col=_column(config),
        a=operand,
        b=operand,
        arrives=mk_bits(NEIGHBOURS),
        link_col=_column(config),
        link_value=Bits32,
    )
    response = _struct("PeResponse", drained=Bits1, parity=Bits1, col=_column(config), value=Bits32)
    # A PE never waits to forward. So it takes requests only while its queue is empty, which then has room
    # for a full FIFO, an element from a neighbour and one that is just leaving.
    return UnitStreams(request, response, config.array.fifo_depth + 2)


def ipm_streams(config: Config) -> UnitStreams:
    """A request `clears` the IPM, `writes` `col` as the key at `position`, or else looks `col` up."""
    position = mk_bits(bits_for(config.array.positions))
    request = _struct("IpmRequest", clears=Bits1, writes=Bits1, position=position, col=_column(config))
    return UnitStreams(request, _struct("IpmResponse", start=position))


def shifter_streams(config: Config) -> UnitStreams:
    """A request is a segment, its `start` and the path's `length`. The response lists it by position."""
    lanes, positions = config.segment_length, config.array.positions
    position = mk_bits(bits_for(positions))
    segment = {"count": mk_bits(bits_for(lanes)), "col": [_column(config)] * lanes, "value": [Bits32] * lanes}
    placed = {
        "valid": mk_bits(positions),
        "col": [_column(config)] * positions,
        "value": [Bits32] * positions,
    }
    request = _struct("ShifterRequest", start=position, length=position, **segment)
    return UnitStreams(request, _struct("ShifterResponse", **placed))


def scratchpad_streams(config: Config) -> UnitStreams:
    """A request is an element, unless it `drains` the bank, which gives beats up to the `last`.

    An element that finds no room gives an empty beat that is not the last.
    """
    width = config.array.drain_width
    request = _struct("ScratchpadRequest", drains=Bits1, col=_column(config), value=Bits32)
    entries = {"valid": mk_bits(width), "col": [_column(config)] * width, "value": [Bits32] * width}
    return UnitStreams(request, _struct("ScratchpadResponse", last=Bits1, **entries))
