"""Where a link's signals lie in a Verilated model, where they lie in a CL channel, and bits by address."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from segfold.arch.fields import format_of
from segfold.arch.wires import Format, Wire
from segfold.cl.clock import counts_at
from segfold.config.schema import Config
from segfold.native.addresses import record_at
from segfold.native.compiled import Record, integers, logic, record
from segfold.native.entries import address_of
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


class Place(NamedTuple):
    """A part of a message: its wire, its bit address in RTL, and its NumPy type and bit address in CL."""

    name: str
    wire: Wire
    rtl: int
    dtype: Any
    cl: int

    def members(self) -> dict[str, "Place"]:
        """Of a message. A number or a list has none."""
        members, end = {}, self.rtl + self.wire.bits
        if isinstance(self.wire.item, Format) and not self.wire.entries:
            for wire in self.wire.item.wires:
                end -= wire.bits
                dtype, offset = self.dtype.fields[wire.name]
                members[wire.name] = Place(f"{self.name}.{wire.name}", wire, end, dtype, self.cl + 8 * offset)
        return members

    def items(self) -> Iterator["Place"]:
        """Of a list."""
        wire, dtype = Wire(self.wire.name, self.wire.item), self.dtype.base
        for index in range(self.wire.entries):
            rtl, cl = self.rtl + index * wire.bits, self.cl + 8 * index * dtype.itemsize
            yield Place(f"{self.name}[{index}]", wire, rtl, dtype, cl)

    def pieces(self) -> Iterator[Piece]:
        """All of its bits."""
        parts = [*self.items(), *self.members().values()]
        for part in parts:
            yield from part.pieces()
        for at in range(0, 0 if parts else self.wire.bits, PIECE_BITS):
            yield Piece(self.name, self.rtl + at, self.cl + at, min(PIECE_BITS, self.wire.bits - at))


def place_of(lane: Lane, pins: Pins, channel: Record, config: Config) -> Place:
    """A lane's message, on its pins and in slot 0 of its channel."""
    slots, wire = channel["slot"], Wire("", format_of(lane.link.message, config))
    return Place("", wire, pins.msg, slots.dtype, 8 * address_of(slots))


LANE_FIELDS = integers("val", "rdy", "channel", "slots", "slot_bits", "first", "end")
"""What a compiled loop knows of a lane. Its message is the entries `first` to `end` of some table."""


def lane_row(pins: Pins, channel: Record, first: int, end: int) -> tuple[int, ...]:
    """The values of `LANE_FIELDS`."""
    slots = channel["slot"]
    return pins.val, pins.rdy, address_of(channel), len(slots), 8 * slots.itemsize, first, end


@logic
def slot_of(lane: Record, number: int) -> int:
    """How many bits after slot 0 the message of that number lies, in `lane.channel`."""
    return int((number & lane.slots - 1) * lane.slot_bits)


@logic
def head_of(lane: Record) -> int:
    """`slot_of` the oldest message."""
    return slot_of(lane, counts_at(lane.channel).popped)
