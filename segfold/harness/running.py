"""Running a job on any choice of parts, in the quickest way that they allow."""

from pathlib import Path

from segfold.config.schema import Config
from segfold.harness.outcome import Outcome
from segfold.harness.parts import Parts
from segfold.harness.watching import Watcher
from segfold.host.image import Image

# With this many products, a job takes hundreds of cycles, and RTL in Python would take longer than a build.
_PRODUCTS_WORTH_A_BUILD = 2000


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
        from segfold.harness.functional import run_functional

        return run_functional(image, config, parts, watcher)
    if is_compiled(parts, "cl"):
        from segfold.harness.compiled_cl import run_compiled

        return run_compiled(image, config, parts, watcher)
    if is_compiled(parts, "rtl") and watcher is None:
        from segfold.harness.verilated import run_verilated

        return run_verilated(image, config, parts, vcd)
    is_long = image.products > _PRODUCTS_WORTH_A_BUILD
    if is_long and _can_compile(parts):
        from segfold.harness.mixed import run_mixed

        return run_mixed(image, config, parts, watcher)
    from segfold.harness.composed import run_composed

    return run_composed(image, config, parts, watcher, verilated=is_long)
