"""The line trace: a line per cycle, as PyMTL3 prints it, or at FL a line per transaction.

Each is made by a run of its own, which stops after the last line.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from segfold.arch.ports import LINKS
from segfold.config.schema import Config
from segfold.harness.designs.outcome import Watchdog
from segfold.harness.designs.running import is_compiled, run_job
from segfold.harness.parts.choice import Parts
from segfold.host.image import Image
from segfold.tracing.replay import Replay

Write = Callable[[str], None]


def _line(cycle: int, trace: str) -> str:
    return f"{cycle:3}: {trace}"


def trace_compiled(image: Image, config: Config, parts: Parts, cycles: range, write: Write) -> int:
    replay = Replay(image, config, parts)
    replay.skip_to(cycles.start)
    for cycle in cycles:
        if replay.ended:
            break
        replay.run_to(cycle + 1)
        write(_line(cycle, " | ".join(replay.traces().values())))
    return replay.cycle


def trace_mixed(image: Image, config: Config, parts: Parts, cycles: range, write: Write) -> int:
    from segfold.harness.designs.mixed import MixedDesign

    design, watchdog = MixedDesign(image.afresh(), config, parts, traced=True), Watchdog(image, config)
    while (cycle := design.cycle) < cycles.stop and not design.advance(0):
        design.advance(1)
        if cycle in cycles:
            write(_line(cycle, " | ".join(design.traces().values())))
        watchdog.check(design)
    return design.cycle


class _EnoughError(Exception):
    pass


class _Transactions:
    links = tuple(link.name for link in LINKS)

    def __init__(self, numbers: range, write: Write) -> None:
        self.seen, self._numbers, self._write = 0, numbers, write

    def see(self, link: str, lane: int | None, transaction: Any, cycle: int | None) -> None:
        if self.seen == self._numbers.stop:
            raise _EnoughError
        if self.seen in self._numbers:
            self._write(_line(self.seen, f"{link}[{lane or 0}] {transaction}"))
        self.seen += 1


def trace_lines(image: Image, config: Config, parts: Parts, cycles: range, write: Write) -> int:
    """Return how far the run got, which is short of `cycles.stop` only if the job ended."""
    if parts.all_at("fl"):
        transactions = _Transactions(cycles, write)
        with suppress(_EnoughError):
            run_job(image.afresh(), config, parts, watcher=transactions)
        return transactions.seen
    trace = trace_compiled if is_compiled(parts, "cl") else trace_mixed
    return trace(image, config, parts, cycles, write)
