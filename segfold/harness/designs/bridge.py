"""Stages of a compiled loop that join the ports of Verilated models to CL channels."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from segfold.cl.clock import counts_at
from segfold.config.schema import Config
from segfold.harness.designs.guest import RESET_CYCLES
from segfold.harness.designs.pins import (
    LANE_FIELDS,
    Pins,
    head_of,
    lane_row,
    place_of,
    read_bits,
    slot_of,
    write_bits,
)
from segfold.native.addresses import call_c
from segfold.native.compiled import Array, Record, integers, logic, new_record, record
from segfold.native.stages import Stage, stage
from segfold.verilog.simulate.model import Model
from segfold.verilog.simulate.probe import Lane

# Short enough for Ctrl-C and the progress display, long enough to hide the call.
CYCLES_PER_CALL = 512


_PIECE = record(*integers("rtl", "cl", "width"))
# `said` is what the model was last seen to answer or to offer.
# `unsteady` is set once the model has changed its mind within a cycle.
_LANE = record(*LANE_FIELDS, *integers("said", "unsteady"))
_CALL = record(*integers("function", "model"))


class Joint(NamedTuple):
    lane: Lane
    pins: Pins
    channel: Record


class _Side:
    def __init__(self, joints: Iterable[Joint], config: Config) -> None:
        self._joints = list(joints)
        lanes, pieces = [], list[tuple[int, int, int]]()
        for lane, pins, channel in self._joints:
            first = len(pieces)
            pieces += [(p.rtl, p.cl, p.width) for p in place_of(lane, pins, channel, config).pieces()]
            lanes.append((*lane_row(pins, channel, first, len(pieces)), 0, 0))
        self._lanes, self._pieces = np.array(lanes, _LANE), np.array(pieces, _PIECE)

    def unsteady(self) -> list[Lane]:
        """The lanes on which `check` has found a fault."""
        return [self._joints[index].lane for index in np.flatnonzero(self._lanes["unsteady"])]


@logic
def _drive(lanes: Array, pieces: Array) -> None:
    for lane in lanes:
        valid = counts_at(lane.channel).level > 0
        write_bits(lane.val, 1, valid)
        if valid:
            head = head_of(lane)
            for piece in pieces[lane.first : lane.end]:
                write_bits(piece.rtl, piece.width, read_bits(piece.cl + head, piece.width))


@logic
def _accept(lanes: Array) -> None:
    for lane in lanes:
        channel = counts_at(lane.channel)
        lane.said = read_bits(lane.rdy, 1) if channel.level else 0
        channel.popped += lane.said


@logic
def _check_inputs(lanes: Array) -> None:
    for lane in lanes:
        lane.unsteady |= lane.said != read_bits(lane.rdy, 1) & read_bits(lane.val, 1)


class Inputs(_Side):
    """Lanes that the models receive on."""

    def drive(self) -> Stage:
        """Put the head of each channel on the pins."""
        return stage(_drive, self._lanes, self._pieces)

    def accept(self) -> Stage:
        """Pop each head that a model, which has settled, is ready for."""
        return stage(_accept, self._lanes)

    def check(self) -> Stage:
        """Find the lanes whose `rdy` has changed since `accept`."""
        return stage(_check_inputs, self._lanes)


@logic
def _show(lanes: Array, pieces: Array) -> None:
    for lane in lanes:
        channel = counts_at(lane.channel)
        channel.level = lane.said = read_bits(lane.val, 1)
        channel.pushed = channel.popped + channel.level
        if channel.level:
            head = head_of(lane)
            for piece in pieces[lane.first : lane.end]:
                write_bits(piece.cl + head, piece.width, read_bits(piece.rtl, piece.width))


@logic
def _answer(lanes: Array) -> None:
    for lane in lanes:
        channel = counts_at(lane.channel)
        write_bits(lane.rdy, 1, lane.said if channel.popped == channel.pushed else 0)


@logic
def _check_outputs(lanes: Array, pieces: Array) -> None:
    for lane in lanes:
        lane.unsteady |= lane.said != read_bits(lane.val, 1)
        if lane.said:
            shown = slot_of(lane, counts_at(lane.channel).pushed - 1)
            for piece in pieces[lane.first : lane.end]:
                lane.unsteady |= read_bits(piece.rtl, piece.width) != read_bits(piece.cl + shown, piece.width)


class Outputs(_Side):
    """Lanes that the models send on. The queue is in the RTL, so a channel holds only its head."""

    def show(self) -> Stage:
        """Make what the pins offer the head of each channel."""
        return stage(_show, self._lanes, self._pieces)

    def answer(self) -> Stage:
        """Raise `rdy` where that head was popped."""
        return stage(_answer, self._lanes)

    def check(self) -> Stage:
        """Find the lanes whose `val` or `msg` has changed since `show`."""
        return stage(_check_outputs, self._lanes, self._pieces)


@logic
def _call(call: Record) -> None:
    call_c(call.function, call.model)


def _stage(model: Model, function: str) -> Stage:
    call = new_record(_CALL)
    call.function, call.model = model.function_address(function), model.handle
    return stage(_call, call)


def settle(model: Model) -> Stage:
    return _stage(model, "settle")


def clock(model: Model) -> Stage:
    return _stage(model, "clock")


def reset(model: Model) -> None:
    """No message may be on offer meanwhile."""
    model.write("reset", 1)
    for _ in range(RESET_CYCLES):
        model.settle(model.handle)
        model.clock(model.handle)
    model.write("reset", 0)
    model.settle(model.handle)
