"""Running a job on any choice of parts, in the quickest way that they allow."""

from contextlib import suppress
from pathlib import Path

from segfold.config.schema import Config
from segfold.errors import ToolError
from segfold.harness.designs.outcome import Outcome
from segfold.harness.designs.watching import Watcher
from segfold.harness.parts.choice import Parts
from segfold.host.image import Image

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


def _can_compile(parts: Parts) -> bool:
    """Whether each component is RTL, or CL with a step function."""
    at_cl = [model for name, model in parts.own.items() if parts.levels[name] == "cl"]
    return "fl" not in parts.levels.values() and all(hasattr(model, "storage_for") for model in at_cl)


def is_compiled(parts: Parts, level: str) -> bool:
    """Whether the design is all at CL or all at RTL, and needs no PyMTL3 to run."""
    return parts.all_at(level) and _can_compile(parts)


def run_job(
    image: Image, config: Config, parts: Parts, vcd: Path | None = None, watcher: Watcher | None = None
) -> Outcome:
    """Run the image's job, leaving C in the image."""
    if watcher is not None:
        parts = parts.with_stock_rtl_at_cl()
    # Each way of running is imported only when used: start-up is most of a short run.
    if parts.all_at("fl"):
        from segfold.harness.designs.functional import run_functional

        return run_functional(image, config, parts, watcher)
    if is_compiled(parts, "cl"):
        from segfold.harness.designs.compiled_cl import run_compiled

        return run_compiled(image, config, parts, watcher)
    if is_compiled(parts, "rtl") and watcher is None:
        from segfold.harness.designs.verilated import run_verilated

        return run_verilated(image, config, parts, vcd)
    verilated = _verilates(image, config, parts)
    if verilated and _can_compile(parts):
        from segfold.harness.designs.mixed import run_mixed

        return run_mixed(image, config, parts, watcher)
    from segfold.harness.designs.composed import run_composed

    return run_composed(image, config, parts, watcher, verilated)
