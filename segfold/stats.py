"""The statistics of a run, as `segfold run --json` prints them. docs/statistics.md defines each key."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from segfold.arch.counters import LIMITS
from segfold.arch.layout import BURST_BYTES
from segfold.config import Config
from segfold.cost.energy.baselines import baseline_energy
from segfold.cost.energy.estimate import run_energy
from segfold.harness.designs.outcome import Outcome
from segfold.harness.parts.choice import Parts
from segfold.host.image import Image
from segfold.host.verify import Verdict, accuracy
from segfold.matrices import Operands

if TYPE_CHECKING:
    from segfold.baselines import BaselineRun

FORMAT_VERSION = 1
CLOCK_HZ = 1e9

# Every PE row is in exactly one of these states, or injecting, in every cycle.
_LOST_CYCLES = {
    "starved": "starved_row_cycles",
    "fifo_full": "fifo_row_cycles",
    "banks_busy": "bank_row_cycles",
    "merging": "merge_row_cycles",
    "draining": "drain_row_cycles",
    "folding": "fold_row_cycles",
}


class Stats(dict[str, Any]):
    """A dict whose keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def _product(arch: str, level: str, operands: Operands, c: Any, verdict: Verdict) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "arch": arch,
        "level": level,
        "verified": verdict.ok,
        "mismatch": verdict.reason or None,
        "accuracy": accuracy(operands, c) if verdict.ok else None,
        "shape_a": list(operands.a.shape),
        "shape_b": list(operands.b.shape),
        "nnz_a": operands.a.nnz,
        "nnz_b": operands.b.nnz,
        "nnz_c": c.nnz,
        "zeros_dropped_a": operands.zeros_dropped_a,
        "zeros_dropped_b": operands.zeros_dropped_b,
    }


def _speed(macs: int, cycles: int | None, multipliers: int) -> dict[str, Any]:
    timed = cycles is not None
    return {
        "macs": macs,
        "multipliers": multipliers,
        "cycles": cycles,
        "macs_per_cycle": _ratio(macs, cycles or 0) if timed else None,
        "utilisation": _ratio(macs, (cycles or 0) * multipliers) if timed else None,
    }


def baseline_stats(
    arch: str, operands: Operands, config: Config, run: "BaselineRun", verdict: Verdict
) -> Stats:
    return Stats(
        **_product(arch, "cl", operands, run.c, verdict),
        **_speed(run.macs, run.cycles, run.multipliers),
        dram_read_bytes=run.dram_read_bytes,
        dram_write_bytes=run.dram_write_bytes,
        energy=baseline_energy(arch, config, run),
        counters={arch: run.counters},
        sim_seconds=run.sim_seconds,
        config=config.model_dump(),
    )


def _causes(config: Config, parts: Parts, counters: Mapping[str, Mapping[str, int]]) -> dict[str, Any]:
    """Why a timed run took as long as it did."""
    array, window, cache, dram = (counters[name] for name in ("array", "window", "cache", "dram"))
    traffic = dram["a_bytes"] + dram["b_bytes"] + dram["c_bytes"]
    is_hbm2 = config.dram.model == "hbm2" and not parts.memory
    peak_bytes = config.dram.channels * BURST_BYTES
    lost = {cause: array[name] / config.array.rows for cause, name in _LOST_CYCLES.items()}
    limited = {limit: window[f"{limit}_cycles"] for limit in LIMITS}
    repeated_share = _ratio(array["repeated_macs"], array["macs"] + array["repeated_macs"])
    return {
        "lost_cycles": lost,
        "starved_cycles": {
            limit: lost["starved"] * _ratio(cycles, sum(limited.values()))
            for limit, cycles in limited.items()
        },
        "repeated_macs": array["repeated_macs"],
        "repeated_cycles": repeated_share * array["inject_row_cycles"] / config.array.rows,
        "b_reuse": _ratio(array["macs"], window["multicast_elements"]),
        "rows_per_multicast": _ratio(counters["multicast"]["deliveries"], window["multicasts"]),
        "displacement": _ratio(array["hops"] + array["shifts"], array["macs"]),
        "folds": array["folds"],
        "spills": array["spills"],
        "reruns": array["reruns"],
        "cache_hit_rate": _ratio(cache["hits"], cache["hits"] + cache["misses"]),
        "lower_bounds": {
            "multicast": -(-counters["b_loader"]["slices"] // config.multicast.width),
            "dram": -(-traffic // peak_bytes) if is_hbm2 else None,
        },
    }


def segfold_stats(
    operands: Operands,
    config: Config,
    level: str,
    parts: Parts,
    image: Image,
    plan_seconds: float,
    outcome: Outcome,
    c: Any,
    verdict: Verdict,
) -> Stats:
    """A run with any FL component has no timing, so its timing keys are null."""
    counters, dram = outcome.counters, outcome.counters["dram"]
    timed = "fl" not in parts.levels.values()
    causes: tuple[str, ...] = ("lost_cycles", "b_reuse", "displacement", "folds", "spills", "reruns")
    causes += ("rows_per_multicast", "cache_hit_rate", "lower_bounds")
    causes += ("starved_cycles", "repeated_macs", "repeated_cycles")
    macs = counters["array"].get("macs", operands.macs)
    return Stats(
        **_product("segfold", level, operands, c, verdict),
        **_speed(macs, outcome.cycles if timed else None, config.array.rows * config.array.cols),
        **(_causes(config, parts, counters) if timed else dict.fromkeys(causes)),
        dram_read_bytes=dram["a_bytes"] + dram["b_bytes"],
        dram_write_bytes=dram["c_bytes"],
        dram_bytes={operand: dram[f"{operand}_bytes"] for operand in "abc"},
        energy=run_energy(config, counters, outcome.cycles) if timed else None,
        choices=dict(image.choices),
        tiles=image.job.panels,
        loans=counters["array"].get("loans", 0),
        tuned=bool(image.operands.steps),
        preprocessing=list(image.operands.steps),
        transposed=image.operands.transposed,
        levels=dict(parts.levels),
        components=parts.labels(),
        counters=counters,
        plan_seconds=plan_seconds,
        sim_seconds=outcome.seconds,
        config=config.model_dump(),
    )
