"""Hands each transaction, in the order of its stream, to the monitors of the components at its two ends."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from segfold.arch.ports import Link, links_in
from segfold.config.schema import Config
from segfold.harness.monitors.a_loader import ALoaderMonitor
from segfold.harness.monitors.array import ArrayMonitor
from segfold.harness.monitors.b_loader import BLoaderMonitor
from segfold.harness.monitors.b_pointers import BPointersMonitor
from segfold.harness.monitors.memories import CacheMonitor, CoalescerMonitor, DramMonitor
from segfold.harness.monitors.monitor import Monitor, Place
from segfold.harness.monitors.scheduling import MulticastMonitor, WindowMonitor
from segfold.harness.monitors.writeback import WritebackMonitor

MONITORS: dict[str, type[Monitor]] = {
    monitor.component: monitor
    for monitor in (
        ALoaderMonitor,
        BPointersMonitor,
        BLoaderMonitor,
        CoalescerMonitor,
        CacheMonitor,
        WindowMonitor,
        MulticastMonitor,
        ArrayMonitor,
        WritebackMonitor,
        DramMonitor,
    )
}
Handler = Callable[[Any, Place], None]


class _Streams:
    """A link whose lanes are streams of their own, or which has one lane."""

    def __init__(self, link: Link, config: Config, handlers: list[Handler]) -> None:
        self.link, self._handlers = link, handlers
        self._counts = [0] * (link.lanes(config) if link.lanes else 1)

    def see(self, lane: int | None, transaction: Any, cycle: int | None) -> None:
        stream = (lane or 0) if self.link.is_addressed else 0
        at = Place(self.link.name, lane if self.link.lanes else None, cycle, self._counts[stream])
        self._counts[stream] += 1
        for handle in self._handlers:
            handle(transaction, at)

    def gap(self) -> int | None:
        """The lane whose turn it is, if later transactions have crossed on others."""
        return None


class _Turns(_Streams):
    """A link whose lanes take turns. A transaction that crosses early waits here for those before it."""

    def __init__(self, link: Link, config: Config, handlers: list[Handler]) -> None:
        super().__init__(link, config, handlers)
        self._early: list[deque[tuple[Any, int | None]]] = [deque() for _ in self._counts]
        self._turn = 0

    def see(self, lane: int | None, transaction: Any, cycle: int | None) -> None:
        if lane is None:
            super().see(lane, transaction, cycle)
            return
        self._early[lane].append((transaction, cycle))
        while self._early[self._turn]:
            turn, self._turn = self._turn, (self._turn + 1) % len(self._early)
            super().see(turn, *self._early[turn].popleft())

    def gap(self) -> int | None:
        return self._turn if any(self._early) else None


class Monitors:
    """Watches the named components. `links` names the links whose transfers it needs to see.

    `names` may map each name to the component's class.
    """

    def __init__(self, config: Config, names: Iterable[str] | Mapping[str, type]) -> None:
        self._monitors = {name: MONITORS[name](config) for name in names}
        for name, model in names.items() if isinstance(names, Mapping) else ():
            self._monitors[name].watch(model)
        self._streams: dict[str, _Streams] = {}
        for link in links_in(config):
            # The sender comes first, so that its fault is not laid on the receiver.
            watchers = sorted(self._monitors.values(), key=lambda monitor: monitor.component != link.sender)
            handlers = [
                handle for monitor in watchers if (handle := getattr(monitor, f"on_{link.name}", None))
            ]
            if handlers:
                kind = _Turns if link.lanes and not link.is_addressed else _Streams
                self._streams[link.name] = kind(link, config, handlers)
        self.links = tuple(self._streams)

    def see(self, link_name: str, lane: int | None, transaction: Any, cycle: int | None) -> None:
        """Take one transfer, and raise ContractError if it breaks a rule.

        The transfers of one cycle come in the order of LINKS. Without a clock `cycle` is None, and so is
        `lane` on a link whose lanes take turns.
        """
        if stream := self._streams.get(link_name):
            stream.see(lane, transaction, cycle)

    def owed(self) -> list[str]:
        """What each component has not sent, although it has been given all that it needs."""
        debts = [(name, debt) for name, monitor in self._monitors.items() for debt in monitor.owed()]
        for name, stream in self._streams.items():
            if stream.link.sender in self._monitors and (lane := stream.gap()) is not None:
                debts.append((stream.link.sender, f"the next {name} on lane {lane}, whose turn it is"))
        return [f"{name} owes {debt}" for name, debt in debts]
