"""Where a link's signals lie in a Verilated model, where they lie in a CL channel, and bits by address."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from segfold.arch.messages import Messages
from segfold.cl.clock import counts_at
from segfold.native.addresses import address_of, record_at
from segfold.native.compiled import Record, logic, record
from segfold.verilog.simulate.probe import Lane

PIECE_BITS = 32
"""The most that `read_bits` and `write_bits` move at once."""

_word_at = record_at(record(("word", "u4")))


@logic
def read_bits(at: int, width: int) -> int:
    """`at` is an address in bits, on a little-endian machine."""
    address, shift = at >> 5 << 2, at & 31
    bits = _word_at(address).word + 0
    if shift + width > 32:
        bits |= _word_at(address + 4).word << 32
    return int(bits >> shift & (1 << width) - 1)


@logic
def write_bits(at: int, width: int, value: int) -> None:
    address, shift = at >> 5 << 2, at & 31
    kept, bits = ~((1 << width) - 1 << shift), value << shift
    low = _word_at(address)
    low.word = low.word & kept | bits
    if shift + width > 32:
        high = _word_at(address + 4)
        high.word = high.word & kept >> 32 | bits >> 32


class Pins(NamedTuple):
    """The bit addresses of one lane's signals in a model."""

    val: int
    rdy: int
    msg: int


class Piece(NamedTuple):
    name: str
    rtl: int
    cl: int
    width: int


def _width(kind: Any) -> int:
    return int(sum(item.nbits for item in kind) if isinstance(kind, list) else kind.nbits)


class Place(NamedTuple):
    """A part of a message: its PyMTL3 type and bit address in RTL, and its NumPy type and address in CL."""

    name: str
    kind: Any
    rtl: int
    dtype: Any
    cl: int

    def members(self) -> dict[str, "Place"]:
        """Of a struct, whose first field has the highest bits. Anything else has none."""
        members, end = {}, self.rtl + _width(self.kind)
        for name, kind in getattr(self.kind, "__bitstruct_fields__", {}).items():
            end -= _width(kind)
            dtype, offset = self.dtype.fields[name]
            members[name] = Place(f"{self.name}.{name}", kind, end, dtype, self.cl + 8 * offset)
        return members

    def item(self, index: int) -> "Place":
        kind, dtype = self.kind[index], self.dtype.base
        rtl, cl = self.rtl + index * kind.nbits, self.cl + 8 * index * dtype.itemsize
        return Place(f"{self.name}[{index}]", kind, rtl, dtype, cl)

    def pieces(self) -> Iterator[Piece]:
        """All of its bits."""
        is_list = isinstance(self.kind, list)
        parts = [*map(self.item, range(len(self.kind)))] if is_list else self.members().values()
        for part in parts:
            yield from part.pieces()
        for at in range(0, 0 if parts else self.kind.nbits, PIECE_BITS):
            yield Piece(self.name, self.rtl + at, self.cl + at, min(PIECE_BITS, self.kind.nbits - at))


def place_of(lane: Lane, pins: Pins, channel: Record, messages: Messages) -> Place:
    """A lane's message, on its pins and in slot 0 of its channel."""
    slots = channel["slot"]
    return Place("", getattr(messages, lane.link.message), pins.msg, slots.dtype, 8 * address_of(slots))


def slots_of(channel: Record) -> tuple[int, int]:
    """A channel's `slots` and `slot_bits`, for `head_of`."""
    return len(channel["slot"]), 8 * channel["slot"].itemsize


@logic
def head_of(lane: Record) -> int:
    """How many bits after slot 0 the oldest message of `lane.channel` lies."""
    return int((counts_at(lane.channel).popped & lane.slots - 1) * lane.slot_bits)
