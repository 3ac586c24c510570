"""One product from operands to a checked result: lay out, run a model, read back, verify."""

import os
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from segfold.arch.memory_log import MemoryLog
from segfold.config import Config, load_config
from segfold.config.architectures import ARCHITECTURES
from segfold.config.hardware import check_buildable
from segfold.cost.energy.table import load_table
from segfold.errors import ConfigError, StuckError
from segfold.harness.designs.outcome import Outcome
from segfold.harness.designs.running import is_compiled, run_job
from segfold.harness.diagnosis import check_hooks, diagnose
from segfold.harness.jobs import prepare_job
from segfold.harness.parts.choice import Components, Parts, choose_parts
from segfold.host.image import Image, read_c
from segfold.host.verify import Verdict, verify
from segfold.matrices import Operands, prepare
from segfold.matrices.generators import check_before_generating
from segfold.matrices.operands import Values
from segfold.matrices.sources import load_pair
from segfold.stats import Stats, baseline_stats, segfold_stats
from segfold.support import progress


class Tracer(Protocol):
    """Watches a run."""

    def check(self, arch: str, parts: Parts) -> None: ...

    def start(self, image: Image, config: Config, parts: Parts) -> None: ...


@dataclass(frozen=True, eq=False)
class Result:
    c: Any
    """The product as the model wrote it: a SciPy CSR array of float32 or int32."""
    stats: Stats
    """What `segfold run --json` prints."""


def simulate(
    a: Any,
    b: Any = None,
    *,
    level: str = "cl",
    config: Config | str | os.PathLike[str] | Mapping[str, Any] | None = None,
    values: Values = "stored",
    arch: str = "segfold",
    refine: Mapping[str, str] | None = None,
    format: str | None = None,
    components: Components | None = None,
) -> Result:
    """Multiply A by B on a modelled accelerator, and check C against SciPy.

    a, b    SciPy sparse or NumPy arrays, or what `segfold run` takes. B defaults to A transposed.
    level   "fl", "cl" or "rtl".
    config  A preset's name, a YAML file, a Config, or a mapping such as {"array.rows": 8}.
    values  "pattern" sets every nonzero to 1.
    arch    "segfold" or a baseline: "spada", "flexagon-ip", "flexagon-op", "flexagon-gust".
    refine  Components to run at another level, such as {"array": "rtl"}.
    format  How to read a file that has two readings, such as "edges" or "dense".
    components  Your own classes in place of ours, such as {"window": MyWindow} or {"dram": MyMemory}.

    A wrong C gives a warning, and `stats.verified` is false.
    """
    resolved = load_config(config)
    check_before_generating(a, b)
    a, b = load_pair(a, b, format)
    operands = prepare(a, b, dtype=resolved.dtype, values=values)
    result = run_operands(operands, resolved, level=level, arch=arch, refine=refine, components=components)
    if not result.stats.verified:
        warnings.warn(
            f"the simulated product is wrong: {result.stats.mismatch}", RuntimeWarning, stacklevel=2
        )
    return result


def run_operands(
    operands: Operands,
    config: Config,
    *,
    level: str = "cl",
    arch: str = "segfold",
    refine: Mapping[str, str] | None = None,
    components: Components | None = None,
    vcd: Path | None = None,
    tracer: Tracer | None = None,
    log: MemoryLog | None = None,
) -> Result:
    """`simulate` for operands that are already prepared."""
    if arch not in ARCHITECTURES:
        raise ConfigError(f"arch is {arch!r}, but must be one of {', '.join(ARCHITECTURES)}")
    parts = choose_parts(level, refine, components)
    if vcd and not is_compiled(parts, "rtl"):
        raise ConfigError("a waveform comes from the whole design in RTL: use --level rtl without --refine")
    if tracer:
        tracer.check(arch, parts)
    load_table()  # A faulty energy table should fail before the run, and not after it.
    if log and ("fl" in parts.levels.values() or "dram" in parts.own):
        raise ConfigError(
            "a memory trace needs a clock and our DRAM controller: no FL, and no PyMTL3 component as dram"
        )
    if arch != "segfold":
        if level != "cl" or refine:
            raise ConfigError(f"{arch} has a cycle-level model only: leave out --level and --refine")
        return _run_baseline(arch, operands, config, parts, log)

    config = parts.fit(config)
    if "rtl" in parts.levels.values():
        check_buildable(config)
    with parts.blaming(config):
        check_hooks(config, parts)
        _compile_preprocessing(config)
        start = time.perf_counter()
        with progress.task("Preprocessing" if config.tiling.preprocesses else "Laying out the operands"):
            image = prepare_job(operands, config)
        plan_seconds = time.perf_counter() - start
        if tracer:
            tracer.start(image, config, parts)
        outcome = _run(image, config, parts, vcd, log)
        c = read_c(image, config, outcome.done)
        if not parts.own:
            # Only a diagnosis would read the memory again, and the check needs as much.
            image = replace(image, memory=image.memory[:0].copy())
        verdict = _check(operands, c, outcome.counters["array"].get("macs", operands.macs))
        if not verdict.ok:
            verdict = Verdict(False, "\n".join([verdict.reason, *diagnose(image, config, parts)]))
    return Result(c, segfold_stats(operands, config, level, parts, image, plan_seconds, outcome, c, verdict))


def _run_baseline(
    arch: str, operands: Operands, config: Config, parts: Parts, log: MemoryLog | None
) -> Result:
    if parts.own:
        raise ConfigError(f"{arch} has none of SegFold's components: --component can give it only a memory")
    from segfold.baselines import run_baseline

    with parts.blaming(config):
        model = parts.new_memory(config)
        run = run_baseline(arch, operands, config, model=model, log=log)
        stats = baseline_stats(arch, operands, config, run, _check(operands, run.c, run.macs))
        if model is not None:
            stats["components"], stats.counters["dram"] = parts.labels(), model.counts()
    return Result(run.c, stats)


def _compile_preprocessing(config: Config) -> None:
    """Preprocess a tiny product, so that the host's time that is reported holds no compiling."""
    if config.tiling.preprocesses:
        with progress.task("Compiling the preprocessing (once)"):
            tiny = prepare([[1]], [[1, 1]], dtype=config.dtype)
            prepare_job(tiny, load_config(config, {"tiling.row_cap": 1}))


def _run(image: Image, config: Config, parts: Parts, vcd: Path | None, log: MemoryLog | None) -> Outcome:
    try:
        return run_job(image, config, parts, vcd, log=log)
    except StuckError as error:
        raise StuckError("\n".join([*diagnose(image, config, parts), str(error)])) from None


def _check(operands: Operands, c: Any, macs: int) -> Verdict:
    with progress.task("Checking C against SciPy"):
        verdict = verify(operands, c)
    if verdict.ok and macs != operands.macs:
        return Verdict(False, f"the model made {macs:,} products, and A x B has {operands.macs:,}")
    return verdict
