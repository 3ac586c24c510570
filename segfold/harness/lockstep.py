"""CL and RTL side by side, compared on every link and counter in every cycle."""

import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from segfold.arch.counters import COUNTER_BITS
from segfold.arch.wires import Guard, Wire
from segfold.cl.clock import counts_at
from segfold.harness.designs.bridge import CYCLES_PER_CALL
from segfold.harness.designs.compiled_cl import CompiledDesign
from segfold.harness.designs.mixed import MixedDesign
from segfold.harness.designs.outcome import Outcome, Watchdog, outcome_of
from segfold.harness.designs.pins import (
    LANE_FIELDS,
    PIECE_BITS,
    Place,
    head_of,
    lane_row,
    place_of,
    read_bits,
)
from segfold.harness.designs.verilated import VerilatedDesign
from segfold.host.image import Image
from segfold.native.compiled import Array, integers, logic, record, step
from segfold.native.entries import address_of
from segfold.support import progress
from segfold.verilog.simulate.probe import Lane

_ANY = (0, 1 << PIECE_BITS)

# A value that both levels hold, by its bit address in each. Unless it lies between `low` and `high`,
# the next `guarded` fields carry no meaning.
FIELD = record(*integers("rtl", "cl", "width", "low", "high", "guarded"))
LANE = record(*LANE_FIELDS, *integers("taken_by_rtl", "taken"))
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
def _first_unequal(fields: Array, at: int, end: int, cl_shift: int) -> Any:
    """The index of the first field that differs, or -1, and its value at each level."""
    while at < end:
        field = fields[at]
        found, expected = read_bits(field.rtl, field.width), read_bits(field.cl + cl_shift, field.width)
        if found != expected:
            return at, found, expected
        at += 1 if field.low <= found <= field.high else 1 + field.guarded
    return -1, 0, 0


@step
def _compare(lanes: Array, fields: Array, counters: Array) -> Any:
    """Call once a cycle. Returns what differs, its lane, its field, RTL's value and CL's."""
    for i in range(len(lanes)):
        popped = counts_at(lanes[i].channel).popped
        if lanes[i].taken_by_rtl and lanes[i].taken != popped:
            return _TAKEN, i, 0, lanes[i].taken, popped
    for i in range(len(lanes)):
        lane = lanes[i]
        valid, level = read_bits(lane.val, 1), counts_at(lane.channel).level
        if valid != min(level, 1):
            return _VALID, i, 0, valid, level
        if valid:
            field, found, expected = _first_unequal(fields, lane.first, lane.end, head_of(lane))
            if field >= 0:
                return _MESSAGE, i, field, found, expected
            lane.taken += read_bits(lane.rdy, 1)
    field, found, expected = _first_unequal(counters, 0, len(counters), 0)
    return _COUNTER if field >= 0 else _SAME, 0, field, found, expected


def _guarded(
    members: Mapping[str, Place], guard: Guard | None, index: int, fields: list[_Field]
) -> list[_Field]:
    """`fields`, to be compared only if the guard says that entry `index` of their list has meaning."""
    if guard is None:
        return fields
    by = members[guard.wire]

    def if_between(low: int, high: int, place: Place) -> list[_Field]:
        return [_Field(place.name, place.rtl, place.cl, place.wire.bits, (low, high), len(fields)), *fields]

    if guard.rule == "count":
        return if_between(index + 1, _ANY[1], by)
    if guard.rule == "mask":
        return if_between(
            1, 1, Place(f"{by.name}[{index}]", Wire("", 1), by.rtl + index, None, by.cl + index)
        )
    return [
        field
        for number, choice in enumerate(by.items())
        for field in _guarded(members, by.wire.guard, number, if_between(index, index, choice))
    ]


def _fields(place: Place) -> list[_Field]:
    if not (members := place.members()):
        return [_Field(*piece) for piece in place.pieces()]
    return [
        field
        for member in members.values()
        for index, item in enumerate(member.items() if member.wire.entries else [member])
        for field in _guarded(members, member.wire.guard, index, _fields(item))
    ]


def _table(fields: list[_Field]) -> Array:
    return np.array([(f.rtl, f.cl, f.width, *f.limits, f.guarded) for f in fields], FIELD)


class _Comparison:
    def __init__(self, rtl: VerilatedDesign | MixedDesign, cl: CompiledDesign) -> None:
        self._rtl, self._cl = rtl, cl
        self._models = rtl.verilated if isinstance(rtl, MixedDesign) else rtl
        self._at_rtl = [name for name, level in rtl.parts.levels.items() if level == "rtl"]
        self.lanes = list(self._models.pins)
        self.fields: list[_Field] = []
        lanes = np.array([*map(self._lane_row, self.lanes)], LANE)
        self.counters = list(self._counter_fields())
        self._arguments = (lanes, _table(self.fields), _table(self.counters))

    def _counter_fields(self) -> Iterator[_Field]:
        for name in self._at_rtl:
            state = self._cl.state[name]
            for counter in self._cl.parts.counters(name):
                if counter in self._rtl.parts.counters(name):
                    cl = 8 * (address_of(state) + state.dtype.fields[counter][1])
                    rtl = self._models.counter_address(name, counter)
                    for at in range(0, COUNTER_BITS, PIECE_BITS):
                        yield _Field(
                            f"{name}.{counter}", rtl + at, cl + at, min(PIECE_BITS, COUNTER_BITS - at)
                        )

    def _lane_row(self, lane: Lane) -> tuple[int, ...]:
        pins, channel = self._models.pins[lane], self._cl.channels(lane.link)[lane.number]
        first = len(self.fields)
        self.fields += _fields(place_of(lane, pins, channel, self._cl.config))
        return *lane_row(pins, channel, first, len(self.fields)), lane.link.receiver in self._at_rtl, 0

    def difference(self, cycle: int) -> Divergence | None:
        what, lane, field, rtl, cl = _compare(*self._arguments)
        if what == _SAME:
            return None
        if what == _COUNTER:
            component, counter = self.counters[field].name.split(".")
            cl, rtl = (design.counts_of(component)[counter] for design in (self._cl, self._rtl))
            return Divergence(cycle, component, f"counter {counter} is {cl:,} in CL and {rtl:,} in RTL")
        link, name, ahead = self.lanes[lane].link, str(self.lanes[lane]), "RTL" if rtl > cl else "CL"
        if what == _TAKEN:
            return Divergence(cycle - 1, link.receiver, f"only {ahead} takes the message on {name}")
        if what == _VALID:
            return Divergence(cycle, link.sender, f"only {ahead} offers a message on {name}")
        value = f"{name}{self.fields[field].name}"
        return Divergence(cycle, link.sender, f"it sends {value} = {cl:#x} in CL and {rtl:#x} in RTL")


def run_lockstep(
    cl: CompiledDesign, rtl: VerilatedDesign | MixedDesign, image: Image
) -> Outcome | Divergence:
    """Run two new designs, each on a copy of `image`. Return the RTL's outcome, or where they part."""
    comparison, watchdog = _Comparison(rtl, cl), Watchdog(image, cl.config)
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
            if cycle % CYCLES_PER_CALL == 0:
                report(rtl.work().products)
                watchdog.check(cl)
    return difference
