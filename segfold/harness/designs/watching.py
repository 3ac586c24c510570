"""Showing a watcher, such as the monitors, every transaction on some links of a clocked design."""

from collections.abc import Collection
from typing import Any, Protocol, TypeAlias

from segfold.arch.ports import LINKS, Link
from segfold.harness.designs.outcome import Design

Transfer: TypeAlias = tuple[Link, int, Any]
"""A link, one of its lanes, and the transaction that crossed it."""


class Watcher(Protocol):
    @property
    def links(self) -> Collection[str]: ...

    def see(self, link: str, lane: int | None, transaction: Any, cycle: int | None, /) -> None:
        """At FL there is no cycle, and no lane on a link whose lanes take turns."""


class Watchable(Design, Protocol):
    def transfers(self, links: list[Link]) -> list[Transfer]:
        """Run one cycle, and return what crossed these links in it."""


class _Watched:
    def __init__(self, design: Watchable, watcher: Watcher) -> None:
        self._design, self._watcher = design, watcher
        self._links = [link for link in LINKS if link.name in watcher.links]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._design, name)

    def advance(self, cycles: int) -> bool:
        design = self._design
        for cycle in range(design.cycle, design.cycle + cycles):
            if design.advance(0):
                break
            for link, lane, transaction in design.transfers(self._links):
                self._watcher.see(link.name, lane, transaction, cycle)
        ended = design.advance(0)
        if ended and "finished" in self._watcher.links:
            # A run ends with the status on offer, which the host reads and does not take.
            self._watcher.see("finished", 0, design.done(), design.cycle)
        return ended


def watched(design: Watchable, watcher: Watcher | None) -> Design:
    return design if watcher is None else _Watched(design, watcher)
