"""CL and RTL side by side, compared on every link and counter in every cycle."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from segfold import progress
from segfold.arch.counters import COUNTER_BITS
from segfold.arch.messages import Messages
from segfold.arch.ports import ON_CHIP
from segfold.arch.top import counter_port
from segfold.compiled import Array, Record, integers, logic, record, step
from segfold.config.schema import Config
from segfold.harness.compiled_cl import CompiledDesign
from segfold.harness.outcome import Outcome, Watchdog, outcome_of
from segfold.harness.parts import Components, Parts, parts_at
from segfold.harness.verilated import VerilatedDesign
from segfold.host.image import Image
from segfold.verilog.model import Model
from segfold.verilog.probe import Lane

_CYCLES_PER_CHECK = 512
_PIECE_BITS = 32
_ANY = (0, 1 << COUNTER_BITS)

# A value that both levels hold, by its bit address in each. Unless it lies between `low` and `high`,
# the next `guarded` fields carry no meaning.
FIELD = record(*integers("rtl", "cl", "width", "low", "high", "guarded"))
# One lane of a link, by bit addresses. Its message is fields `first` to `end`, in CL's slot 0.
LANE = record(
    *integers("val", "rdy", "level", "popped", "slots", "slot_bits", "first", "end"),
    *integers("taken_on_chip", "taken"),
)
_SAME, _TAKEN, _VALID, _MESSAGE, _COUNTER = range(5)


class Divergence(NamedTuple):
    """The first sign that RTL and CL have parted."""

    cycle: int
    component: str
    what: str

    def __str__(self) -> str:
        return f"CL and RTL part at cycle {self.cycle:,}, in {self.component}: {self.what}"


class _Field(NamedTuple):
    name: str
    rtl: int
    cl: int
    width: int
    limits: tuple[int, int] = _ANY
    guarded: int = 0


@logic
def _bits(state: Array, address: int, width: int) -> int:
    value = 0
    for byte in range((address + width - 1) >> 3, (address >> 3) - 1, -1):
        value = value << 8 | int(state[byte])
    return value >> (address & 7) & ((1 << width) - 1)


@logic
def _first_unequal(fields: Array, at: int, end: int, rtl: Array, cl: Array, cl_shift: int) -> Any:
    """The index of the first field that differs, or -1, and its value at each level."""
    while at < end:
        field = fields[at]
        found, expected = _bits(rtl, field.rtl, field.width), _bits(cl, field.cl + cl_shift, field.width)
        if found != expected:
            return at, found, expected
        at += 1 if field.low <= found <= field.high else 1 + field.guarded
    return -1, 0, 0


@step
def _compare(lanes: Array, fields: Array, counters: Array, rtl: Array, cl: Array) -> Any:
    """Call once a cycle. Returns what differs, its lane, its field, RTL's value and CL's."""
    for i in range(len(lanes)):
        popped = _bits(cl, lanes[i].popped, COUNTER_BITS)
        if lanes[i].taken_on_chip and lanes[i].taken != popped:
            return _TAKEN, i, 0, lanes[i].taken, popped
    for i in range(len(lanes)):
        lane: Record = lanes[i]
        valid, level = _bits(rtl, lane.val, 1), _bits(cl, lane.level, COUNTER_BITS)
        if valid != min(level, 1):
            return _VALID, i, 0, valid, level
        if valid:
            head = _bits(cl, lane.popped, COUNTER_BITS) % lane.slots * lane.slot_bits
            field, found, expected = _first_unequal(fields, lane.first, lane.end, rtl, cl, head)
            if field >= 0:
                return _MESSAGE, i, field, found, expected
            lane.taken += _bits(rtl, lane.rdy, 1)
    field, found, expected = _first_unequal(counters, 0, len(counters), rtl, cl, 0)
    return _COUNTER if field >= 0 else _SAME, 0, field, found, expected


class _Place(NamedTuple):
    """A part of a message: its PyMTL3 type and bit address in RTL, and its NumPy type and address in CL."""

    name: str
    kind: Any
    rtl: int
    dtype: Any
    cl: int

    def member(self, name: str) -> "_Place":
        kinds = self.kind.__bitstruct_fields__
        later = list(kinds)[list(kinds).index(name) + 1 :]
        dtype, offset = self.dtype.fields[name]
        rtl = self.rtl + sum(_width(kinds[other]) for other in later)
        return _Place(f"{self.name}.{name}", kinds[name], rtl, dtype, self.cl + 8 * offset)

    def item(self, index: int) -> "_Place":
        kind, dtype = self.kind[index], self.dtype.base
        rtl, cl = self.rtl + index * kind.nbits, self.cl + 8 * index * dtype.itemsize
        return _Place(f"{self.name}[{index}]", kind, rtl, dtype, cl)

    def guard(self, limits: tuple[int, int], fields: list[_Field]) -> list[_Field]:
        return [_Field(self.name, self.rtl, self.cl, self.kind.nbits, limits, len(fields)), *fields]

    def guard_bit(self, bit: int, fields: list[_Field]) -> list[_Field]:
        return [_Field(f"{self.name}[{bit}]", self.rtl + bit, self.cl + bit, 1, (1, 1), len(fields)), *fields]


def _width(kind: Any) -> int:
    return int(sum(item.nbits for item in kind) if isinstance(kind, list) else kind.nbits)


def _fields(place: _Place) -> list[_Field]:
    """The fields of a message, guarded by the rules of segfold.arch.messages.meaning."""
    if not hasattr(place.kind, "__bitstruct_fields__"):
        width = place.kind.nbits
        starts = range(0, width, _PIECE_BITS)
        return [
            _Field(place.name, place.rtl + at, place.cl + at, min(_PIECE_BITS, width - at)) for at in starts
        ]
    members = {name: place.member(name) for name in place.kind.__bitstruct_fields__}
    lists = {name: member for name, member in members.items() if isinstance(member.kind, list)}
    fields = [field for name in members if name not in lists for field in _fields(members[name])]
    segments = lists.pop("b", None)
    for index in range(max((len(member.kind) for member in lists.values()), default=0)):
        items = [field for member in lists.values() for field in _fields(member.item(index))]
        for lane in range(len(segments.kind) if segments else 0):
            assert segments
            items += lists["lane"].item(index).guard((lane, lane), _fields(segments.item(lane)))
        if mask := members.get("rows") or members.get("valid"):
            items = mask.guard_bit(index, items)
        elif "count" in members:
            items = members["count"].guard((index + 1, _ANY[1]), items)
        fields += items
    return fields


def _table(fields: list[_Field]) -> Array:
    return np.array([(f.rtl, f.cl, f.width, *f.limits, f.guarded) for f in fields], FIELD)


class _Comparison:
    def __init__(self, rtl: VerilatedDesign, cl: CompiledDesign, config: Config) -> None:
        self.lanes = rtl.lanes
        self.fields: list[_Field] = []
        self._offsets, self._design = rtl.model.offsets, cl.state.dtype
        lanes = np.array([self._lane_row(lane, Messages(config)) for lane in self.lanes], LANE)
        self.counters = list(self._counter_fields(rtl.parts, cl.parts))
        states = np.frombuffer(rtl.model.memory, np.uint8), np.frombuffer(cl.state, np.uint8)
        self._arguments = (lanes, _table(self.fields), _table(self.counters), *states)

    def _counter_fields(self, rtl_parts: Parts, cl_parts: Parts) -> Iterator[_Field]:
        for name in ON_CHIP:
            state, start = self._design.fields[name]
            for counter in [key for key in cl_parts.counters(name) if key in rtl_parts.counters(name)]:
                rtl, cl = self._offsets[counter_port(name, counter)], start + state.fields[counter][1]
                yield _Field(f"{name}.{counter}", 8 * rtl, 8 * cl, COUNTER_BITS)

    def _lane_row(self, lane: Lane, messages: Messages) -> tuple[int, ...]:
        wires, start = self._design.fields["wires"]
        channels, offset = wires.fields[lane.link.name]
        channel = channels.base
        start += offset + lane.number * channel.itemsize
        level, popped, slot = (8 * (start + channel.fields[name][1]) for name in ("level", "popped", "slot"))
        val, rdy, msg = (8 * self._offsets[lane.port(signal)] for signal in ("val", "rdy", "msg"))
        slots, first = channel["slot"], len(self.fields)
        self.fields += _fields(_Place("", getattr(messages, lane.link.message), msg, slots.base, slot))
        sizes = slots.shape[0], 8 * slots.base.itemsize
        return val, rdy, level, popped, *sizes, first, len(self.fields), lane.link.receiver in ON_CHIP, 0

    def difference(self, cycle: int) -> Divergence | None:
        what, lane, field, rtl, cl = _compare(*self._arguments)
        if what == _SAME:
            return None
        if what == _COUNTER:
            component, counter = self.counters[field].name.split(".")
            return Divergence(cycle, component, f"counter {counter} is {cl:,} in CL and {rtl:,} in RTL")
        link, number = self.lanes[lane]
        name, ahead = f"{link.name}[{number}]" if link.lanes else link.name, "RTL" if rtl > cl else "CL"
        if what == _TAKEN:
            return Divergence(cycle - 1, link.receiver, f"only {ahead} takes the message on {name}")
        if what == _VALID:
            return Divergence(cycle, link.sender, f"only {ahead} offers a message on {name}")
        value = f"{name}{self.fields[field].name}"
        return Divergence(cycle, link.sender, f"it sends {value} = {cl:#x} in CL and {rtl:#x} in RTL")


def run_lockstep(
    cl_image: Image, rtl_image: Image, config: Config, model: Model, components: Components | None = None
) -> Outcome | Divergence:
    """Run one job at both levels, each in its own image. Return the RTL's outcome, or where they part."""
    rtl = VerilatedDesign(rtl_image.memory, rtl_image.job, config, model, parts_at("rtl", components))
    cl = CompiledDesign(cl_image, config, parts_at("cl", components))
    comparison, watchdog = _Comparison(rtl, cl, config), Watchdog(cl_image, config)
    cycle, rtl_done, cl_done = 0, False, False
    with progress.task("Running CL and RTL side by side", watchdog.products) as report:
        start = time.perf_counter()
        while not (difference := comparison.difference(cycle)):
            if rtl_done != cl_done:
                return Divergence(cycle, "top", f"only {'RTL' if rtl_done else 'CL'} is done")
            if cl_done:
                if rtl.done() != cl.done():
                    return Divergence(cycle, "top", f"it reports {cl.done()} in CL and {rtl.done()} in RTL")
                return outcome_of(rtl, time.perf_counter() - start)
            rtl_done, cl_done = rtl.advance(1), cl.advance(1)
            cycle += 1
            if cycle % _CYCLES_PER_CHECK == 0:
                report(rtl.count("array", "macs"))
                watchdog.check(cl)
    return difference
