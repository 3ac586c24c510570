"""Running a job on any choice of parts, in the quickest way that they allow."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from segfold.arch.memory_log import MemoryLog
from segfold.config.schema import Config
from segfold.errors import ToolError
from segfold.harness.designs.outcome import Outcome
from segfold.harness.designs.watching import Watcher
from segfold.harness.parts.choice import Parts
from segfold.host.image import Image
from segfold.support import progress

# Up to both, RTL in PyMTL3 ends before a build would.
_PRODUCTS_WORTH_A_BUILD = 2000
_PES_WORTH_A_BUILD = 32


def _verilates(image: Image, config: Config, parts: Parts) -> bool:
    """Whether the RTL of a mixed design is built. A short job does not insist on the tools."""
    if "rtl" not in parts.levels.values():
        return False
    if image.products > _PRODUCTS_WORTH_A_BUILD:
        return True
    from segfold.verilog import tools

    with suppress(ToolError):
        tools.require()
        return config.array.rows * config.array.cols > _PES_WORTH_A_BUILD
    return False


def _built(config: Config, parts: Parts) -> dict[str, Any]:
    from segfold.harness.designs.verilated_guest import build_components
    from segfold.verilog.simulate.build import Options

    with progress.task("Building the RTL components"):
        return build_components(config, Options(), parts)


def is_compiled(parts: Parts, level: str) -> bool:
    """Whether the design is all at CL or all at RTL, and needs no PyMTL3 to run."""
    at_cl = [name for name in parts.levels if parts.levels[name] == "cl"]
    return parts.all_at(level) and all(map(parts.is_stepped, at_cl))


def run_job(
    image: Image,
    config: Config,
    parts: Parts,
    vcd: Path | None = None,
    watcher: Watcher | None = None,
    log: MemoryLog | None = None,
) -> Outcome:
    """Run the image's job, leaving C in the image. A `log` needs our `dram` at CL."""
    config = parts.fit(config)
    if watcher is not None:
        parts = parts.with_stock_rtl_at_cl()
    # Each way of running is imported only when used: start-up is most of a short run.
    if parts.all_at("fl"):
        from segfold.harness.designs.functional import run_functional

        return run_functional(image, config, parts, watcher)
    if is_compiled(parts, "rtl") and watcher is None:
        from segfold.harness.designs.verilated import run_verilated

        return run_verilated(image, config, parts, vcd, log)
    if is_compiled(parts, "cl"):
        from segfold.harness.designs.compiled_cl import CompiledDesign

        design = CompiledDesign(image, config, parts)
    else:
        from segfold.harness.designs.mixed import MixedDesign

        verilated = _built(config, parts) if _verilates(image, config, parts) else {}
        with progress.task("Building the model"):
            design = MixedDesign(image, config, parts, verilated, () if watcher is None else watcher.links)
    design.log_accesses(log)
    return design.run(image, watcher)
