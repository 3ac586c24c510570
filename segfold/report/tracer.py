"""The traces and the report that a user asked of one run."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from segfold.config.schema import Config
from segfold.errors import ConfigError
from segfold.harness.levels import assign_levels
from segfold.host.image import Image
from segfold.matrices import Operands
from segfold.stats import Stats
from segfold.tracing.frames import frames
from segfold.tracing.lines import Write, trace_compiled, trace_composed
from segfold.tracing.replay import Replay

if TYPE_CHECKING:
    from segfold.harness.composed import ComposedDesign


@dataclass
class Tracer:
    """`run_operands` calls `check` and `start`. Its caller then calls `finish`."""

    cycles: range
    note: Write
    lines: Write | None = None
    trace: Path | None = None
    report: Path | None = None
    seeks_busy: bool = False
    """The report steps through as many cycles as `cycles` has, but where the array is busiest."""
    _job: tuple[Image, Config] = field(init=False)
    _cycles_run: int = field(init=False, default=0)

    def check(self, arch: str, levels: Mapping[str, str]) -> None:
        if arch != "segfold":
            raise ConfigError(f"reports and traces show SegFold's own array: {arch} has none. Try --json")
        if "fl" in levels.values() and (self.trace or self.report):
            raise ConfigError("FL has no timing to report or trace: use --level cl, or --line-trace")

    def start(
        self, image: Image, config: Config, levels: Mapping[str, str]
    ) -> Callable[["ComposedDesign"], None] | None:
        """Print the line trace before the run, which may get stuck, or return an observer to print it."""
        self._job = image, config
        is_composed = levels not in (assign_levels("cl", {}), assign_levels("rtl", {}))
        if "rtl" in levels.values() and (self.trace or self.report or not is_composed):
            self.note("Cycles are traced at CL, which equals RTL cycle for cycle. For signals, see --vcd.")
        if self.lines and is_composed:
            return functools.partial(self._observe, self.lines)
        if self.lines:
            trace_compiled(Replay(image, config), self.cycles, self.lines)
        return None

    def _observe(self, lines: Write, design: "ComposedDesign") -> None:
        self._cycles_run = design.cycle + 1
        trace_composed(design, self.cycles, lines)

    def finish(self, names: list[str], operands: Operands, c: Any, stats: Stats) -> None:
        """Write the files. `names` are the operands as the user typed them."""
        total = stats.cycles or self._cycles_run
        if self.cycles.start >= total:
            raise ConfigError(
                f"--cycles starts at {self.cycles.start}, but the run has only the cycles 0:{total}; "
                "nothing was traced"
            )
        cycles = range(self.cycles.start, min(self.cycles.stop, total))
        if self.trace:
            from segfold.tracing.perfetto_trace import write_trace

            replay = Replay(*self._job)
            write_trace(self.trace, replay, frames(replay, cycles))
        if self.trace or self.lines:
            self.note(f"Traced cycles {cycles.start}:{cycles.stop} of {total}. --cycles chooses others.")
        if self.report:
            from segfold.report.page import Run, write_report

            run = Run(names, operands, *self._job, c, stats)
            shown = write_report(self.report, run, cycles, seeks_busy=self.seeks_busy)
            self.note(
                f"The report steps through cycles {shown.start}:{shown.stop} of {total}. "
                "--cycles chooses others."
            )
