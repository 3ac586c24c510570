"""Ordinary PyMTL3 models in the compiled loop: CL without a step function, and RTL that is not built."""

from collections.abc import Collection, Mapping
from typing import Any

from pymtl3 import Component, connect, update
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.ports import HOST, Link, links_in
from segfold.arch.structs import struct_of
from segfold.arch.top import check_ports, line_trace_of
from segfold.cl.bits import load, store
from segfold.config.schema import Config
from segfold.harness.designs.guest import RESET_CYCLES, Channels, Guest, Phases, unsteady_offer
from segfold.harness.parts.levels import read_counters
from segfold.native.compiled import Record
from segfold.native.plain import plain
from segfold.native.stages import PythonStage
from segfold.pymtl_fixes.half_cycles import HalfCycles


class _Lane:
    """One lane of a link with a model at an end. `port` is the sender's, if that is a model."""

    def __init__(self, link: Link, number: int, channel: Record, port: Any, config: Config) -> None:
        self.link, self.name = link, f"{link.name}[{number}]" if link.lanes else link.name
        self.port, self.struct = port, struct_of(link.message, config)
        self._channel, self._slots = plain(channel), channel["slot"]
        self.message, self._number = self.struct(), -1
        """What is on offer, and which of the lane's messages that is."""
        self.is_offered = self.is_taken = False
        self.answer_block: Any = None

    def fetch(self) -> None:
        """Take the head of the channel for what is on offer."""
        self.is_offered, head = self._channel.level > 0, self._channel.popped
        if self.is_offered and head != self._number:
            self.message, self._number = load(self.struct, self._slots[head % len(self._slots)]), head

    def show(self) -> None:
        """The other way round. The queue is in the model, so the channel holds only its head."""
        channel, self.is_offered = self._channel, bool(self.port.val)
        channel.level, channel.pushed = self.is_offered, channel.popped + self.is_offered
        if self.is_offered and (channel.popped != self._number or self.port.msg != self.message):
            self.message, self._number = self.port.msg.clone(), channel.popped
            store(self._slots, channel.popped % len(self._slots), self.message)

    def note_answer(self) -> None:
        self.is_taken = self.is_offered and self._channel.popped == self._channel.pushed

    def check_steady(self) -> None:
        if bool(self.port.val) != self.is_offered or (self.is_offered and self.port.msg != self.message):
            raise unsteady_offer(self.link.sender, self.name)

    def pop_if_ready(self) -> None:
        if self.is_offered and self.port.rdy:
            self._channel.popped += 1


class _Source(Component):
    def construct(s, lane: _Lane) -> None:
        s.send = SendIfcRTL(lane.struct)
        shown = [None]

        def is_new() -> bool:
            was, shown[0] = shown[0], lane.message
            return was is not lane.message

        @update
        def up_offer() -> None:
            s.send.val @= int(lane.is_offered)
            if is_new():
                s.send.msg @= lane.message


class _Sink(Component):
    def construct(s, lane: _Lane) -> None:
        s.recv = RecvIfcRTL(lane.struct)

        @update
        def up_answer() -> None:
            s.recv.rdy @= int(lane.is_taken)

        lane.answer_block = up_answer


class _Fixture(Component):
    """The models, wired to each other, and through a source or a sink to the rest."""

    def construct(s, models: Mapping[str, Any], config: Config, channels: Channels) -> None:
        for name, model in models.items():
            setattr(s, name, model)
            check_ports(name, model, config)
        s.lanes = []
        for link in links_in(config):
            if ends := [link.streams(models[end]) for end in (link.sender, link.receiver) if end in models]:
                for number, (channel, *ports) in enumerate(zip(channels(link), *ends, strict=True)):
                    s.lanes.append(lane := _Lane(link, number, channel, ports[0], config))
                    if link.sender not in models:
                        setattr(s, f"{link.name}_{number}", source := _Source(lane))
                        ports.append(source.send)
                    elif link.receiver not in models:
                        setattr(s, f"{link.name}_{number}", sink := _Sink(lane))
                        ports.append(sink.recv)
                    connect(*ports)


class PymtlGuest(Guest):
    """What the models offer may depend on what arrives, and their `rdy` on that of the others.

    So they come first in `answer` and in `present`. If `traced`, their line traces are kept before each edge.
    """

    cycles_per_call = 16

    def __init__(
        self,
        models: Mapping[str, Any],
        config: Config,
        channels: Channels,
        at_fl: Collection[str],
        traced: bool,
    ) -> None:
        self.names, self._models, self._traced = list(models), models, traced
        top = _Fixture(models, config, channels)
        top.elaborate()
        self._arriving = [lane for lane in top.lanes if lane.link.sender not in models]
        self._sent = [lane for lane in top.lanes if lane.link.sender in models]
        leaving = [lane for lane in top.lanes if lane.link.receiver not in models]
        # FL is always ready, and the host is not while a job runs. So a model can know those answers at once.
        for lane in leaving:
            lane.is_taken = lane.link.receiver in at_fl
        self._leaving = [lane for lane in leaving if not lane.is_taken]
        self._cycle = HalfCycles(
            top, [lane.answer_block for lane in self._leaving if lane.link.receiver != HOST]
        )
        self._received = [lane for lane in top.lanes if lane.link.receiver in models]
        self._kept_traces: dict[str, str] = {}
        top.reset @= 1
        for _ in range(RESET_CYCLES):
            self._cycle.first()
            self._cycle.second()
            self._cycle.edge()
        top.reset @= 0

    def _present(self) -> None:
        for lane in self._arriving:
            lane.fetch()
        self._cycle.first()
        for lane in self._sent:
            lane.show()

    def _finish(self) -> None:
        for lane in self._leaving:
            lane.note_answer()
        self._cycle.second()
        for lane in self._leaving:
            lane.check_steady()
            lane.is_taken = False
        for lane in self._received:
            lane.pop_if_ready()
        if self._traced:
            self._kept_traces = self._current_traces()
        self._cycle.edge()

    def phases(self) -> Phases:
        return Phases(answer=[PythonStage(self._finish)], present=[PythonStage(self._present)])

    def see_job(self) -> None:
        for lane in self._arriving:
            lane.fetch()
        self._cycle.settle()

    def counts(self, name: str) -> dict[str, int]:
        return read_counters(name, self._models[name])

    def _current_traces(self) -> dict[str, str]:
        return {name: line_trace_of(model) for name, model in self._models.items()}

    def traces(self) -> dict[str, str]:
        return self._kept_traces or self._current_traces()

    def has_written(self) -> bool:
        return bool(self._models["dram"].idle())
