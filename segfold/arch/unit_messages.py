"""The streams of the array's four units when each stands alone, the same at every level.

Each unit takes requests on `recv`, and sends responses on `send` through a queue.
PyMTL3 is imported only on use, since a compiled run imports the units and does without it.
"""

from typing import Any, NamedTuple

from segfold.arch.layout import bits_for
from segfold.config.schema import Config

NEIGHBOURS = 4


class UnitStreams(NamedTuple):
    request: Any
    response: Any


def _bits(width: int) -> Any:
    from pymtl3 import mk_bits

    return mk_bits(width)


def _struct(name: str, **fields: Any) -> Any:
    from pymtl3 import mk_bitstruct

    import segfold.pymtl_fixes.wide_bits  # noqa: F401

    return mk_bitstruct(name, fields)


def _column(config: Config) -> Any:
    return _bits(config.array.column_bits)


def pe_streams(config: Config) -> UnitStreams:
    """A request is for the context `parity`. It `drains` or `evicts` its entry, or else brings elements.

    With `pushes`, a `product` enters the FIFO for column `col`. A bit of `arrives` names a neighbour that
    sends `link_col` and `link_value`. A response is a forwarded element, or the entry that was `drained`.
    The PE stalls, as the last of a path does, while the queue of responses cannot take what it forwards.
    """
    request = _struct(
        "PeRequest",
        parity=_bits(1),
        drains=_bits(1),
        evicts=_bits(1),
        pushes=_bits(1),
        col=_column(config),
        product=_bits(32),
        arrives=_bits(NEIGHBOURS),
        link_col=_column(config),
        link_value=_bits(32),
    )
    response = _struct("PeResponse", drained=_bits(1), parity=_bits(1), col=_column(config), value=_bits(32))
    return UnitStreams(request, response)


def ipm_streams(config: Config) -> UnitStreams:
    """A request `clears` the IPM, `writes` `col` as the key at `position`, or else looks `col` up."""
    position = _bits(bits_for(config.array.positions))
    request = _struct("IpmRequest", clears=_bits(1), writes=_bits(1), position=position, col=_column(config))
    return UnitStreams(request, _struct("IpmResponse", start=position))


def shifter_streams(config: Config) -> UnitStreams:
    """A request is a segment, how many of its elements are `skipped`, its `start` and the path's `length`.

    The response lists the elements by position. `placed` marks their lanes: the others lie past the end.
    """
    lanes, positions = config.segment_length, config.array.positions
    position, count = _bits(bits_for(positions)), _bits(bits_for(lanes))
    segment = {"count": count, "col": [_column(config)] * lanes, "value": [_bits(32)] * lanes}
    by_position = {
        "valid": _bits(positions),
        "col": [_column(config)] * positions,
        "value": [_bits(32)] * positions,
    }
    request = _struct("ShifterRequest", start=position, length=position, skipped=count, **segment)
    return UnitStreams(request, _struct("ShifterResponse", placed=_bits(lanes), **by_position))


def scratchpad_streams(config: Config) -> UnitStreams:
    """A request is an element. `last` ends its virtual row, and `whole` is as in that row's scope.

    Each virtual row gives a response that `announces` its piece, and then that piece's beats.
    """
    from segfold.arch.messages import Messages

    messages = Messages(config)
    request = _struct(
        "ScratchpadRequest", last=_bits(1), whole=_bits(1), col=_column(config), value=_bits(32)
    )
    fields = messages.Piece.__bitstruct_fields__ | messages.Beat.__bitstruct_fields__
    return UnitStreams(request, _struct("ScratchpadResponse", announces=_bits(1), **fields))
