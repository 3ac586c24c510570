"""The line trace: a line per cycle, as PyMTL3 prints it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from segfold.arch.ports import COMPONENTS
from segfold.tracing.replay import Replay

if TYPE_CHECKING:
    from segfold.harness.composed import ComposedDesign

Write = Callable[[str], None]


def _line(cycle: int, trace: str) -> str:
    return f"{cycle:3}: {trace}"


def trace_compiled(replay: Replay, cycles: range, write: Write) -> None:
    replay.skip_to(cycles.start)
    for cycle in cycles:
        if replay.ended:
            break
        replay.run_to(cycle + 1)
        traces = replay.traces()
        write(_line(cycle, " | ".join(traces[name] for name in COMPONENTS)))


def trace_composed(design: "ComposedDesign", cycles: range, write: Write) -> None:
    """Call this in every cycle of the PyMTL3 composition."""
    if design.cycle in cycles:
        write(_line(design.cycle, design.system.line_trace()))
