"""The streams of the array's four units when each stands alone, the same at every level.

Each unit takes requests on `recv`, and sends responses on `send` through a queue.
"""

from typing import Any, NamedTuple

from pymtl3 import Bits1, Bits32, mk_bits, mk_bitstruct

from segfold.arch.messages import Messages, bits_for
from segfold.config.schema import Config

NEIGHBOURS = 4


class UnitStreams(NamedTuple):
    request: Any
    response: Any


def _struct(name: str, **fields: Any) -> Any:
    return mk_bitstruct(name, fields)


def _column(config: Config) -> Any:
    return mk_bits(config.array.column_bits)


def pe_streams(config: Config) -> UnitStreams:
    """A request is for the context `parity`. It `drains` or `evicts` its entry, or else brings elements.

    With `pushes`, a `product` enters the FIFO for column `col`. A bit of `arrives` names a neighbour that
    sends `link_col` and `link_value`. A response is a forwarded element, or the entry that was `drained`.
    The PE stalls, as the last of a path does, while the queue of responses cannot take what it forwards.
    """
    request = _struct(
        "PeRequest",
        parity=Bits1,
        drains=Bits1,
        evicts=Bits1,
        pushes=Bits1,
        col=_column(config),
        product=Bits32,
        arrives=mk_bits(NEIGHBOURS),
        link_col=_column(config),
        link_value=Bits32,
    )
    response = _struct("PeResponse", drained=Bits1, parity=Bits1, col=_column(config), value=Bits32)
    return UnitStreams(request, response)


def ipm_streams(config: Config) -> UnitStreams:
    """A request `clears` the IPM, `writes` `col` as the key at `position`, or else looks `col` up."""
    position = mk_bits(bits_for(config.array.positions))
    request = _struct("IpmRequest", clears=Bits1, writes=Bits1, position=position, col=_column(config))
    return UnitStreams(request, _struct("IpmResponse", start=position))


def shifter_streams(config: Config) -> UnitStreams:
    """A request is a segment, how many of its elements are `skipped`, its `start` and the path's `length`.

    The response lists the elements by position. `placed` marks their lanes: the others lie past the end.
    """
    lanes, positions = config.segment_length, config.array.positions
    position, count = mk_bits(bits_for(positions)), mk_bits(bits_for(lanes))
    segment = {"count": count, "col": [_column(config)] * lanes, "value": [Bits32] * lanes}
    by_position = {
        "valid": mk_bits(positions),
        "col": [_column(config)] * positions,
        "value": [Bits32] * positions,
    }
    request = _struct("ShifterRequest", start=position, length=position, skipped=count, **segment)
    return UnitStreams(request, _struct("ShifterResponse", placed=mk_bits(lanes), **by_position))


def scratchpad_streams(config: Config) -> UnitStreams:
    """A request is an element. `last` ends its virtual row, and `whole` is as in that row's scope.

    Each virtual row gives a response that `announces` its piece, and then that piece's beats.
    """
    messages = Messages(config)
    request = _struct("ScratchpadRequest", last=Bits1, whole=Bits1, col=_column(config), value=Bits32)
    fields = messages.Piece.__bitstruct_fields__ | messages.Beat.__bitstruct_fields__
    return UnitStreams(request, _struct("ScratchpadResponse", announces=Bits1, **fields))
