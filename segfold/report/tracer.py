"""The traces and the report that a user asked of one run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from segfold.config.schema import Config
from segfold.errors import ConfigError
from segfold.harness.parts.choice import Parts
from segfold.harness.parts.levels import stock_class
from segfold.host.image import Image
from segfold.matrices import Operands
from segfold.stats import Stats
from segfold.tracing.frames import frames
from segfold.tracing.lines import Write, trace_lines
from segfold.tracing.replay import Replay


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
    _job: tuple[Image, Config, Parts] = field(init=False)
    _traced_to: int = field(init=False, default=0)

    def check(self, arch: str, parts: Parts) -> None:
        if arch != "segfold":
            raise ConfigError(f"reports and traces show SegFold's own array: {arch} has none. Try --json")
        if not (self.trace or self.report):
            return
        if "fl" in parts.levels.values():
            raise ConfigError("FL has no timing to report or trace: use --level cl, or --line-trace")
        for name, model in parts.own.items():
            if not issubclass(model, stock_class(name, "cl")):
                raise ConfigError(
                    f"reports and traces read the state of {stock_class(name, 'cl').__name__}, and "
                    f"{model.__name__} is no subclass of it. Try --line-trace"
                )

    def start(self, image: Image, config: Config, parts: Parts) -> None:
        """Print the line trace before the run, which may get stuck."""
        at_cl = parts.with_stock_rtl_at_cl()
        self._job = image, config, at_cl
        if at_cl != parts and (self.trace or self.report or parts.all_at("rtl")):
            self.note("Cycles are traced at CL, which equals RTL cycle for cycle. For signals, see --vcd.")
        if self.lines:
            traced = at_cl if parts.all_at("rtl") else parts
            self._traced_to = trace_lines(image, config, traced, self.cycles, self.lines)

    def finish(self, names: list[str], operands: Operands, c: Any, stats: Stats) -> None:
        """Write the files. `names` are the operands as the user typed them."""
        total = stats.cycles or self._traced_to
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
            unit = "transactions" if self._job[2].all_at("fl") else "cycles"
            whole = f" of {total}" if stats.cycles else ""
            self.note(f"Traced {unit} {cycles.start}:{cycles.stop}{whole}. --cycles chooses others.")
        if self.report:
            from segfold.report.page import Run, write_report

            run = Run(names, operands, *self._job, c, stats)
            shown = write_report(self.report, run, cycles, seeks_busy=self.seeks_busy)
            self.note(
                f"The report steps through cycles {shown.start}:{shown.stop} of {total}. "
                "--cycles chooses others."
            )
