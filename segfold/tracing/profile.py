"""A whole run in outline: the counters over time, how full the scratchpads were, and how busy each PE was."""

from dataclasses import dataclass

import numpy as np

from segfold.cl.mesh import path_of
from segfold.errors import SegFoldError
from segfold.native.compiled import Array
from segfold.support import progress
from segfold.tracing.replay import Replay
from segfold.tracing.snapshot import bits, slots_in_use

_BINS = 300
_SAMPLES = 4096


@dataclass(frozen=True)
class Profile:
    edges: Array
    """Bin i holds the cycles from `edges[i]` to before `edges[i + 1]`."""
    counts: dict[str, Array]
    """What each counter, named `component.counter`, gained in each bin."""
    stored: Array
    """By bin and PE row: the slots of its scratchpad in use at the end of the bin."""
    dealt: Array
    """The virtual rows that each PE row was dealt."""
    busy: Array
    """By PE row and column: the share of the sampled cycles in which the merger had an element."""
    samples: int

    def busiest(self, length: int) -> range:
        """That many cycles in a row with the most products, as nearly as the bins can tell."""
        middles = (self.edges[:-1] + self.edges[1:]) // 2
        starts = np.concatenate([middles - length // 2, self.edges, self.edges - length])
        starts = np.clip(starts, 0, self.edges[-1] - length)
        so_far = np.cumsum([0, *self.counts["array.macs"]])
        products = np.interp(starts + length, self.edges, so_far) - np.interp(starts, self.edges, so_far)
        first = int(starts[products.argmax()])
        return range(first, first + length)


def _step(replay: Replay, rows: Array) -> list[int]:
    """Run one cycle, and return the PEs that merged an element."""
    size, pes = replay.config.array, rows["pes"]
    active = (pes["link"]["valid"] << 1 | pes["ready"]).tolist()
    paths = [path_of(row, r, size.cols) for r, row in enumerate(rows)]
    replay.run_to(replay.cycle + 1)
    moved = bits(~int(replay.state["array"]["stalled"]) & (1 << size.rows) - 1)
    return [index for r in moved for position, index in enumerate(paths[r]) if active[r] >> position & 1]


def profile(replay: Replay, cycles: int) -> Profile:
    """Run a job that is known to take that many cycles."""
    size = replay.config.array
    edges = np.linspace(0, cycles, min(cycles, _BINS) + 1).round().astype(int)
    # At random, since evenly spaced samples would lock on to the rhythm of a regular matrix.
    sampled = set(np.random.default_rng(0).choice(cycles, min(cycles, _SAMPLES), replace=False).tolist())
    counted = set(edges.tolist())
    rows, pads = np.asarray(replay.state["array"]["row"][: size.rows]), replay.state["array"]["scratchpads"]
    busy, totals, stored = np.zeros(size.rows * size.cols), [], []
    with progress.task("Profiling", cycles) as report:
        for cycle in sorted(sampled | counted):
            replay.run_to(cycle)
            if cycle in counted:
                totals.append(replay.counts())
                stored.append(slots_in_use(pads, size.rows).sum(axis=1))
            if cycle in sampled:
                busy[_step(replay, rows)] += 1
            report(cycle)
    if not replay.ended or replay.cycle != cycles:
        raise SegFoldError(
            f"the run took {cycles:,} cycles, but CL does not: a report would show another run"
        )
    counts = {
        f"{component}.{name}": np.diff([total[component][name] for total in totals])
        for component, names in totals[0].items()
        for name in names
    }
    dealt = np.array(replay.state["wires"]["ticket"]["pushed"][: size.rows])
    shares = busy.reshape(size.rows, size.cols) / len(sampled)
    return Profile(edges, counts, np.array(stored[1:]), dealt, shares, len(sampled))
