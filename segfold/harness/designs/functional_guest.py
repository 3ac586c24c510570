"""FL components in the compiled loop. They call each other, and only what leaves them is converted."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from segfold.arch.ports import Link, links_in
from segfold.cl.codec import RecordCodec
from segfold.config.schema import Config
from segfold.fl.lanes import Lanes
from segfold.harness.designs.guest import Channels, Guest, Phases
from segfold.harness.designs.network import Network
from segfold.native.compiled import Array
from segfold.native.stages import PythonStage


class _Border:
    """The channels of a link, a view for each of their fields. A cycle moves at most one message a lane."""

    def __init__(self, link: Link, channels: Array, config: Config) -> None:
        self._codec, self._depth = RecordCodec(link.message, config), link.depth(config)
        self._level, self._pushed, self._popped, self._slots = (
            channels[name] for name in ("level", "pushed", "popped", "slot")
        )

    def _next_slot(self, lane: int, counts: Array) -> Any:
        number = int(counts[lane])
        counts[lane] = number + 1
        return self._slots[lane, number % self._slots.shape[1]]


class _Arrivals(_Border):
    """An FL component is always ready."""

    def __init__(self, link: Link, channels: Array, config: Config, port: Callable[..., None]) -> None:
        super().__init__(link, channels, config)
        self._port, self.lanes = port, Lanes(link, len(channels))

    def take(self) -> None:
        if any(levels := self._level.tolist()):
            for lane, level in enumerate(levels):
                if level:
                    self.lanes.queues[lane].append(self._codec.read(self._next_slot(lane, self._popped)))
            self.lanes.hand_to(self._port)


class _Departures(_Border):
    """What an FL component sends waits here for room."""

    def __init__(self, link: Link, channels: Array, config: Config) -> None:
        super().__init__(link, channels, config)
        self.lanes = Lanes(link, len(channels), self._codec.encode)

    def send(self) -> None:
        if any(self.lanes.queues):
            for lane, (queue, level) in enumerate(zip(self.lanes.queues, self._level.tolist(), strict=True)):
                if queue and level < self._depth:
                    self._codec.write(self._next_slot(lane, self._pushed), queue.popleft())


class FunctionalGuest(Guest):
    """A turn in each cycle. A link that is `watched` goes through its channels, whoever is at its ends."""

    cycles_per_call = 256

    def __init__(
        self, models: Mapping[str, Any], config: Config, channels: Channels, watched: Collection[str]
    ) -> None:
        self.names = list(models)
        crossing = [
            link
            for link in links_in(config)
            if link.name in watched or {link.sender, link.receiver} - {*models}
        ]
        self._departures = {
            link: _Departures(link, channels(link), config) for link in crossing if link.sender in models
        }
        outside = {link.name: border.lanes.put for link, border in self._departures.items()}
        self.network = Network(models, config, outside, {})
        self._arrivals = [
            _Arrivals(link, channels(link), config, self.network.inputs[link.name])
            for link in crossing
            if link.receiver in models
        ]
        self._writes = [border for link, border in self._departures.items() if link.name == "c_write"]

    def _step(self) -> None:
        for arrivals in self._arrivals:
            arrivals.take()
        self.network.take_turn()
        for link, departures in self._departures.items():
            # The host takes `finished` and quiet write ports to mean that all of C has left.
            if link.name != "finished" or not any(border.lanes for border in self._writes):
                departures.send()

    def phases(self) -> Phases:
        return Phases(step=[PythonStage(self._step)])

    def counts(self, name: str) -> dict[str, int]:
        return dict(self.network.models[name].counts())

    def traces(self) -> dict[str, str]:
        def queued(name: str) -> int:
            return sum(len(border.lanes) for link, border in self._departures.items() if link.sender == name)

        models = self.network.models
        return {name: f"{model.line_trace()} {queued(name):>4} queued" for name, model in models.items()}
