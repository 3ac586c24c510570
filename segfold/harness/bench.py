"""One test bench for every component at every level, with random stalls and under the monitors."""

import random
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from typing import Any

from pymtl3 import Component, connect, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.top import line_trace_of
from segfold.errors import StuckError
from segfold.harness.monitors.probe import Probe, Tap
from segfold.harness.parts.levels import with_stream_ports
from segfold.pymtl_fixes.idle_blocks import SimulationPasses

Responders = Mapping[str, Callable[[Any], None]]
"""By port, a function that sees each of its messages in order, and may `send` replies."""


class Source(Component):
    """Sends the messages of a queue, pausing before each with probability `stall` per cycle."""

    def construct(s, message: Any, queue: deque[Any], stall: float, dice: random.Random) -> None:
        s.send = SendIfcRTL(message)

        @update_ff
        def up_send() -> None:
            pauses = dice.random() < stall
            if ~s.reset & (s.send.rdy | ~s.send.val):
                if queue and not pauses:
                    s.send.msg <<= queue.popleft()
                    s.send.val <<= 1
                else:
                    s.send.val <<= 0


class Sink(Component):
    """Hands messages to `deliver`, and is ready in the cycle after each in which `is_ready()`."""

    def construct(s, message: Any, deliver: Callable[[Any], None], is_ready: Callable[[], bool]) -> None:
        s.recv = RecvIfcRTL(message)

        @update_ff
        def up_receive() -> None:
            if s.recv.val & s.recv.rdy:
                deliver(deepcopy(s.recv.msg))
            s.recv.rdy <<= ~s.reset & is_ready()


class _Fixture(Component):
    def construct(s, dut: Any, attach: Callable[[Any], list[tuple[Any, Any]]]) -> None:
        s.dut = dut
        pairs = attach(s.dut)
        s.ends = [end for end, _ in pairs]
        for end, port in pairs:
            connect(end.send if isinstance(end, Source) else end.recv, port)

    def line_trace(s) -> str:
        return line_trace_of(s.dut)


def _default_passes(fixture: Any) -> Any:
    fixture.elaborate()
    fixture.apply(SimulationPasses())
    return fixture


class Bench:
    """Puts a source or a sink on every stream port of `dut`, and raises ContractError if it breaks a rule.

    `dut` is a new component of any level. Each port stalls with probability `stall` in each cycle.
    `received[port][lane]` lists the bit-level messages that came out, and
    `log` holds (cycle, port, lane, message) for all of it.
    The stalls depend only on the seed, so two models that agree cycle for cycle give the same log.
    Nothing is taken from the (port, lane) pairs in the set `shut`.
    `prepare` elaborates the fixture, whose model is its `dut`, and returns it ready to simulate.
    """

    def __init__(
        self, dut: Any, stall: float = 0, seed: int = 0, prepare: Callable[[Any], Any] = _default_passes
    ) -> None:
        self.cycle = 0
        self.received: dict[str, list[list[Any]]] = {}
        self.shut: set[tuple[str, int]] = set()
        self._ends: list[tuple[str, int | None, Source | Sink]] = []
        self._log: list[tuple[int, str, int, Any]] = []
        self._queues: dict[str, list[deque[Any]]] = {}
        self._dealt: dict[str, int] = {}
        self._taken: dict[str, int] = {}
        self._stall, self._seed = stall, seed
        dut = with_stream_ports(dut)
        self.fixture = prepare(_Fixture(dut, self._attach))
        self.fixture.sim_reset()
        taps = [
            Tap(name, lane, False, end.send) if isinstance(end, Source) else Tap(name, lane, True, end.recv)
            for name, lane, end in self._ends
        ]
        self._probe = Probe(dut, taps)

    def _dice(self, port: str, lane: int) -> random.Random:
        return random.Random(f"{self._seed} {port} {lane}")

    def _attach(self, dut: Any) -> list[tuple[Any, Any]]:
        pairs = []
        for name, value in sorted(vars(dut).items()):
            for lane, port in enumerate(value if isinstance(value, list) else [value]):
                if not isinstance(port, RecvIfcRTL | SendIfcRTL):
                    continue
                end: Source | Sink
                if isinstance(port, RecvIfcRTL):
                    queue: deque[Any] = deque()
                    self._queues.setdefault(name, []).append(queue)
                    end = Source(port.msg.get_type(), queue, self._stall, self._dice(name, lane))
                else:
                    self.received.setdefault(name, []).append([])
                    end = Sink(port.msg.get_type(), self._recorder(name, lane), self._gate(name, lane))
                pairs.append((end, port))
                self._ends.append((name, lane if isinstance(value, list) else None, end))
        return pairs

    def _gate(self, name: str, lane: int) -> Callable[[], bool]:
        dice = self._dice(name, lane)
        return lambda: dice.random() >= self._stall and (name, lane) not in self.shut

    def _recorder(self, name: str, lane: int) -> Callable[[Any], None]:
        def record(message: Any) -> None:
            self.received[name][lane].append(message)
            self._log.append((self.cycle, name, lane, message))

        return record

    @property
    def log(self) -> list[tuple[int, str, int, Any]]:
        return sorted(self._log, key=lambda event: event[:3])

    def send(self, port: str, messages: Iterable[Any], lane: int | None = None) -> None:
        """Queue transactions or bit-level messages on one lane of a port, or on its lanes in turn."""
        queues = self._queues[port]
        for message in messages:
            if isinstance(message, tuple):
                message = self._probe.codec.encode(message)
            dealt = self._dealt.get(port, 0)
            queues[dealt % len(queues) if lane is None else lane].append(message)
            self._dealt[port] = dealt + 1

    def in_order(self, port: str) -> list[Any]:
        """What has come out of a port whose lanes take turns, up to the first gap."""
        lanes = self.received[port]
        count = min(len(messages) * len(lanes) + lane for lane, messages in enumerate(lanes))
        return [lanes[i % len(lanes)][i // len(lanes)] for i in range(count)]

    def transactions(self, port: str, lane: int | None = None) -> list[Any]:
        """What has come out of one lane of a port, or out of its lanes in turn, as plain transactions."""
        messages = self.in_order(port) if lane is None else self.received[port][lane]
        return list(map(self._probe.codec.decode, messages))

    def take(self, port: str) -> list[Any]:
        """The part of `in_order` that no earlier call has returned."""
        messages = self.in_order(port)
        first, self._taken[port] = self._taken.get(port, 0), len(messages)
        return messages[first:]

    def tick(self) -> None:
        self._probe.sample(self.cycle)
        self.fixture.sim_tick()
        self.cycle += 1

    def run(
        self, until: Callable[[], bool], respond: Responders | None = None, max_cycles: int = 20_000
    ) -> None:
        """Tick until the condition holds, and a little longer, so that a surplus message would show."""
        spare_cycles, deadline = 12, self.cycle + max_cycles
        while spare_cycles:
            if self.cycle == deadline:
                causes = [*self._probe.owed(), *self._probe.refused(), self.fixture.line_trace()]
                raise StuckError("\n  ".join([f"not done after {max_cycles} cycles:", *causes]))
            self.tick()
            for port, reply in (respond or {}).items():
                for message in self.take(port):
                    reply(message)
            spare_cycles -= until()

    def finish(self, respond: Responders | None = None, max_cycles: int = 2000) -> None:
        """Run until the component has taken all that was sent to it, and owes nothing."""

        def is_finished() -> bool:
            is_sending = any(isinstance(end, Source) and end.send.val for *_, end in self._ends)
            return not (is_sending or any(map(any, self._queues.values())) or self._probe.owed())

        self.run(is_finished, respond, max_cycles)
