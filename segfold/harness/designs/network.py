"""FL components, joined by their method ports."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from pymtl3 import CalleePort, CallerPort, Component, connect
from pymtl3.passes.sim.GenDAGPass import GenDAGPass

from segfold.arch.ports import links_in
from segfold.arch.transactions import Beat, Delivery, Line
from segfold.config.schema import Config
from segfold.harness.designs.outcome import Work

Call: TypeAlias = Callable[..., None]


class _Ends(Component):
    def construct(s, calls: Mapping[str, Call]) -> None:
        for name, call in calls.items():
            setattr(s, name, CalleePort(method=call))


class _System(Component):
    """What a model sends on a link of `diverted` goes to that function, and the rest to its receiver."""

    def construct(s, models: Mapping[str, Any], config: Config, diverted: Mapping[str, Call]) -> None:
        s.ends = _Ends(diverted)
        for name, model in models.items():
            setattr(s, name, model)
        for link in links_in(config):
            if link.sender in models:
                receiver = s.ends if link.name in diverted else models[link.receiver]
                connect(getattr(models[link.sender], link.name), getattr(receiver, link.name))


class Network:
    """Some or all components. They send to `outside` on its links, and get what is given to `inputs`.

    `observers` are shown each call before its receiver is.
    """

    def __init__(
        self,
        models: Mapping[str, Any],
        config: Config,
        outside: Mapping[str, Call],
        observers: Mapping[str, Call],
    ) -> None:
        self.models = models
        self._lines_of_a = self._segments = self._entries = self._products = 0
        tallies: dict[str, Call]
        tallies = {"a_response": self._count_line, "delivery": self._count_delivery, "beat": self._count_beat}
        self.inputs: dict[str, Call] = {}
        diverted, ends = {}, dict[str, Call]()
        for link in links_in(config):
            seeing = [calls[link.name] for calls in (tallies, observers) if link.name in calls]
            if link.receiver in models:
                self.inputs[link.name] = _observed(seeing, link.name, ends)
            if link.name in outside:
                diverted[link.name] = outside[link.name]
            elif seeing and link.sender in models:
                diverted[link.name] = self.inputs[link.name]
        system = _System(models, config, diverted)
        system.elaborate()
        # Of PyMTL3's passes only this one is needed: it binds each caller to its method.
        system.apply(GenDAGPass())
        for port in system.get_all_object_filter(lambda item: isinstance(item, CallerPort)):
            # As PyMTL3 puts a value in the place of each signal: a port's own call would only pass it on.
            setattr(port.get_parent_object(), port.get_field_name(), port.method)
        ends |= {
            link.name: getattr(models[link.receiver], link.name)
            for link in links_in(config)
            if link.name in self.inputs
        }

    def _count_line(self, line: Line) -> None:
        self._lines_of_a += 1

    def _count_delivery(self, row: int, delivery: Delivery) -> None:
        self._segments += 1
        self._products += len(delivery.b.cols)

    def _count_beat(self, row: int, beat: Beat) -> None:
        self._entries += len(beat.cols)

    def take_turn(self) -> None:
        """Each component does its `work` once."""
        for model in self.models.values():
            model.work()

    def work(self) -> Work:
        """What these components have received."""
        return Work(self._lines_of_a, self._segments, self._entries, self._products)


def _observed(observers: Sequence[Call], link: str, ends: Mapping[str, Call]) -> Call:
    """`ends` is filled later, since a model has its ports only once it is elaborated."""

    def call(*arguments: Any) -> None:
        for observe in observers:
            observe(*arguments)
        ends[link](*arguments)

    return call
