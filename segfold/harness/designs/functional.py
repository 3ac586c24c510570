"""The whole design at FL: components that call each other through method ports, with no clock."""

from collections.abc import Callable, Mapping
from typing import Any

from pymtl3 import CalleePort, CallerPort, Component, connect
from pymtl3.passes.sim.GenDAGPass import GenDAGPass

from segfold.arch.ports import COMPONENTS, HOST, JOB_LINKS, LINKS, Link
from segfold.arch.transactions import Beat, Delivery, Done, Job, Line
from segfold.config.schema import Config
from segfold.harness.designs.outcome import Outcome, Work, run_design
from segfold.harness.designs.watching import Watcher
from segfold.harness.parts.choice import Parts, choose_parts
from segfold.host.image import Image

_TURNS_PER_CALL = 64


class Tap(Component):
    """Shows each call to its `observers`, and passes it on."""

    def construct(s, observers: list[Callable[..., None]]) -> None:
        def forward(*arguments: Any) -> None:
            for observe in observers:
                observe(*arguments)
            s.send(*arguments)

        s.recv, s.send = CalleePort(method=forward), CallerPort()


class Host(Component):
    def construct(s) -> None:
        for link in JOB_LINKS:
            setattr(s, link.name, CallerPort())
        s.done: Done | None = None
        s.finished = CalleePort(method=lambda done: setattr(s, "done", done))


class System(Component):
    """The components and the host, by name, with a tap on each link that has observers."""

    def construct(s, parts: Mapping[str, Any], observers: Mapping[str, list[Callable[..., None]]]) -> None:
        for name, part in parts.items():
            setattr(s, name, part)
        for link in LINKS:
            caller, callee = (getattr(parts[end], link.name) for end in (link.sender, link.receiver))
            if link.name in observers:
                setattr(s, f"{link.name}_tap", tap := Tap(observers[link.name]))
                connect(caller, tap.recv)
                caller = tap.send
            connect(caller, callee)


def _observer(watcher: Watcher, link: Link) -> Callable[..., None]:
    if link.is_addressed:
        return lambda lane, transaction: watcher.see(link.name, lane, transaction, None)
    return lambda transaction: watcher.see(link.name, None if link.lanes else 0, transaction, None)


class FunctionalDesign:
    """The FL design with a job. In a *turn*, which `cycle` counts, each component does its `work` once."""

    def __init__(self, image: Image, config: Config, parts: Parts, watcher: Watcher | None = None) -> None:
        self.cycle = self._lines_of_a = self._segments = self._entries = self._products = 0
        self.memory_model = parts.new_memory(config)
        extras = {"dram": (image.memory, self.memory_model)}
        self.models = {name: parts.model(name)(config, *extras.get(name, ())) for name in COMPONENTS}
        self._host = Host()
        observers: dict[str, list[Callable[..., None]]] = {
            "a_response": [self._count_line],
            "delivery": [self._count_delivery],
            "beat": [self._count_beat],
        }
        for link in LINKS:
            if watcher is not None and link.name in watcher.links:
                observers.setdefault(link.name, []).append(_observer(watcher, link))
        system = System(self.models | {HOST: self._host}, observers)
        system.elaborate()
        # Of PyMTL3's passes only this one is needed: it binds each caller to its method.
        system.apply(GenDAGPass())
        for port in system.get_all_object_filter(lambda item: isinstance(item, CallerPort)):
            # As PyMTL3 puts a value in the place of each signal: a port's own call would only pass it on.
            setattr(port.get_parent_object(), port.get_field_name(), port.method)
        self.offer(image.job)

    def _count_line(self, line: Line) -> None:
        self._lines_of_a += 1

    def _count_delivery(self, row: int, delivery: Delivery) -> None:
        self._segments += 1
        self._products += len(delivery.b.cols)

    def _count_beat(self, row: int, beat: Beat) -> None:
        self._entries += len(beat.cols)

    def offer(self, job: Job) -> None:
        """Begin a job, at first or once the one before has ended."""
        self._host.done = None
        for link in JOB_LINKS:
            getattr(self._host, link.name)(job)

    def advance(self, cycles: int) -> bool:
        """Take that many turns, or as many as the job needs. True once it has ended."""
        end = self.cycle + cycles
        while self._host.done is None and self.cycle < end:
            for model in self.models.values():
                model.work()
            self.cycle += 1
        return self._host.done is not None

    def done(self) -> Done:
        return Done(*map(int, self._host.done or ()))

    def work(self) -> Work:
        return Work(self._lines_of_a, self._segments, self._entries, self._products)

    def counts(self) -> dict[str, dict[str, int]]:
        return {name: model.counts() for name, model in self.models.items()}

    def describe(self) -> str:
        return "  At FL, a cycle is a turn in which each component does all that it can."


def run_functional(
    image: Image, config: Config, parts: Parts | None = None, watcher: Watcher | None = None
) -> Outcome:
    """Run the image's job at FL, leaving C in the image."""
    design = FunctionalDesign(image, config, parts or choose_parts("fl"), watcher)
    return run_design(design, image, config, _TURNS_PER_CALL)
