"""What every way of running a job shares: the loop, its outcome, and telling that it is stuck."""

import time
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from segfold.arch.memory_model import MemoryTiming
from segfold.arch.ports import COMPONENTS
from segfold.arch.transactions import Done
from segfold.config.schema import Config
from segfold.errors import StuckError
from segfold.host.image import Image
from segfold.support import progress

# Far above the longest silence of a sound design: a refresh, or draining every row through one port.
_PATIENCE_CYCLES = 5000


@dataclass(frozen=True)
class Outcome:
    """A finished job. C itself is in the image."""

    cycles: int
    counters: dict[str, dict[str, int]]
    """By component. FL components count nothing."""
    seconds: float
    """Spent in the cycle loop alone."""
    done: Done


class Work(NamedTuple):
    """What a design has got through so far: messages on `a_response` and `delivery`, and so on."""

    lines_of_a: int
    segments: int
    entries: int
    products: int


class Design(Protocol):
    """The accelerator and its memory, with a job."""

    memory_model: MemoryTiming | None

    @property
    def cycle(self) -> int: ...

    def advance(self, cycles: int) -> bool:
        """Run that many cycles, or to the end of the job. True once it has ended."""

    def work(self) -> Work: ...

    def counts_of(self, name: str) -> dict[str, int]: ...

    def counts(self) -> dict[str, dict[str, int]]:
        return {name: self.counts_of(name) for name in COMPONENTS}

    def done(self) -> Done: ...

    def describe(self) -> str:
        """Where it is stuck."""


class Watchdog:
    """Raises StuckError when no work has been done for too long.

    Work is capped at what a sound design could need, so one that keeps repeating itself is caught too.
    """

    def __init__(self, image: Image, config: Config) -> None:
        job = image.job
        self.products = image.products
        self._first_passes = job.a_rows * job.panels
        self._lines_per_walk = job.panels * (job.c_base + 1) + self._first_passes
        self._patience = _PATIENCE_CYCLES + (8 * config.dram.latency if config.dram.model == "fixed" else 0)
        # A scratchpad is cleared after reset, and a row's entries are counted at two cycles a slot.
        self._patience += 8 * config.array.bank_half
        self._work = self._work_cycle = 0

    def check(self, design: Design) -> None:
        cycle, done, memory = design.cycle, design.work(), design.memory_model
        longest_latency = 0 if memory is None else memory._segfold_port().longest_latency
        entries = min(done.entries, self.products)
        # Each pass over a row but its first ends with an entry, and takes at most the whole job's work.
        passes = 2 + entries
        work = entries + min(done.lines_of_a, passes * self._lines_per_walk)
        work += min(done.segments, passes * (self.products + self._first_passes))
        if work > self._work:
            self._work, self._work_cycle = work, cycle
        elif cycle - self._work_cycle > self._patience + 8 * longest_latency:
            raise StuckError(
                f"the model made no progress from cycle {self._work_cycle:,} to {cycle:,}, after "
                f"{done.segments:,} segments and {done.entries:,} entries of C.\n" + design.describe()
            )


def outcome_of(design: Design, seconds: float) -> Outcome:
    counters = design.counts()
    if design.memory_model is not None:
        counters["dram"] |= design.memory_model.counts()
    return Outcome(design.cycle, counters, seconds, design.done())


def run_design(design: Design, image: Image, config: Config, stride: int) -> Outcome:
    """Run the job to its end, looking up every `stride` cycles."""
    watchdog = Watchdog(image, config)
    with progress.task("Simulating", image.products) as report:
        start = time.perf_counter()
        while not design.advance(stride):
            report(design.work().products)
            watchdog.check(design)
        return outcome_of(design, time.perf_counter() - start)


def describe_stall(waiting: list[tuple[str, str]], traces: dict[str, str]) -> str:
    """Where a design is stuck, from the (link, receiver) pairs that hold a message and the line traces."""
    lines = [f"  {receiver} does not take its {link}" for link, receiver in waiting]
    lines = lines or ["  no message is waiting on any link"]
    return "\n".join(lines + [f"  {name:<10} {trace}" for name, trace in traces.items()])
