"""The line trace: a line per cycle, as PyMTL3 prints it, or at FL a line per transaction.

Each is made by a run of its own, which stops after the last line.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from segfold.arch.ports import COMPONENTS, LINKS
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
        traces = replay.traces()
        write(_line(cycle, " | ".join(traces[name] for name in COMPONENTS)))
    return replay.cycle


def trace_composed(image: Image, config: Config, parts: Parts, cycles: range, write: Write) -> int:
    from segfold.harness.designs.composed import ComposedDesign

    design, watchdog = ComposedDesign(image.afresh(), config, parts), Watchdog(image, config)
    while design.cycle < cycles.stop and not design.is_done():
        if design.cycle in cycles:
            write(_line(design.cycle, design.system.line_trace()))
        design.tick()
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
    trace = trace_compiled if is_compiled(parts, "cl") else trace_composed
    return trace(image, config, parts, cycles, write)
