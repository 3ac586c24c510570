"""Whether the levels agree on one product."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from segfold.arch.ports import ON_CHIP
from segfold.arch.transactions import Done
from segfold.config.schema import Config
from segfold.errors import ConfigError
from segfold.harness.designs.compiled_cl import CompiledDesign
from segfold.harness.designs.functional import run_functional
from segfold.harness.designs.mixed import MixedDesign
from segfold.harness.designs.outcome import Outcome
from segfold.harness.designs.verilated import VerilatedDesign, build_model
from segfold.harness.designs.verilated_guest import build_components
from segfold.harness.diagnosis import check_hooks
from segfold.harness.jobs import prepare_job
from segfold.harness.lockstep import Divergence, run_lockstep
from segfold.harness.parts.choice import Components, Parts, classes_by_level, parts_among
from segfold.harness.parts.levels import assign_levels
from segfold.host.image import Image, read_c
from segfold.host.verify import verify
from segfold.matrices.operands import Operands
from segfold.support import progress
from segfold.verilog.simulate.build import Options


class Levels(NamedTuple):
    """The design at each level. `refined` are the components whose RTL is checked."""

    fl: Parts
    cl: Parts
    rtl: Parts
    refined: Collection[str]

    def with_rtl(self, names: Collection[str]) -> Parts:
        """The CL design, with these components of the RTL design."""
        levels = assign_levels("cl", dict.fromkeys(names, "rtl"))
        own = {name: model for name, model in self.cl.own.items() if name not in names}
        return Parts(
            levels, own | {n: model for n, model in self.rtl.own.items() if n in names}, self.cl.memory
        )


def choose_levels(components: Components | None = None, refine: Mapping[str, str] | None = None) -> Levels:
    """Without `refine`, all RTL is checked."""
    levels = assign_levels("cl", refine or {})
    refined = [name for name in ON_CHIP if levels[name] == "rtl" or not refine]
    if not refined or "fl" in levels.values():
        raise ConfigError(
            "verify compares RTL with CL, so --refine takes components at rtl, as in window=rtl"
        )
    found = classes_by_level(components or {})
    return Levels(parts_among("fl", found), parts_among("cl", found), parts_among("rtl", found), refined)


class Check(NamedTuple):
    name: str
    ok: bool
    detail: str
    divergence: Divergence | None = None


def _against_scipy(level: str, operands: Operands, image: Image, config: Config, done: Done) -> Check:
    c = read_c(image, config, done)
    with progress.task("Checking C against SciPy"):
        verdict = verify(operands, c)
    return Check(f"{level} = SciPy", verdict.ok, verdict.reason or f"{c.nnz:,} entries of C")


def _side_by_side(
    image: Image, rtl_image: Image, config: Config, levels: Levels, names: Collection[str], options: Options
) -> Outcome | Divergence | None:
    """Run CL beside a design with `names` in RTL. None if they differ only in what they leave in memory."""
    rtl: VerilatedDesign | MixedDesign
    if len(names) == len(ON_CHIP):
        model = build_model(config, options, levels.rtl)
        rtl = VerilatedDesign(rtl_image.memory, rtl_image.job, config, model, levels.rtl)
    else:
        parts = levels.with_rtl(names)
        rtl = MixedDesign(rtl_image, config, parts, build_components(config, options, parts))
    cl_image = image.afresh()
    end = run_lockstep(CompiledDesign(cl_image, config, levels.cl), rtl, image)
    return end if isinstance(end, Divergence) or np.array_equal(cl_image.memory, rtl_image.memory) else None


def _narrowed(image: Image, config: Config, levels: Levels, name: str, options: Options) -> Check:
    """Whether a component that parted from CL among RTL does so among CL too."""
    end = _side_by_side(image, image.afresh(), config, levels, [name], options)
    if isinstance(end, Outcome):
        cause = (
            "so it reads what carries no meaning in its RTL neighbours' messages, or the wiring is at fault"
        )
        return Check(f"{name} alone", True, f"it equals CL as the only RTL component, {cause}")
    detail = f"it differs as the only RTL component too, which `--refine {name}=rtl` repeats"
    return Check(f"{name} alone", False, detail, end)


def check_levels(
    operands: Operands, config: Config, levels: Levels, with_fl: bool, options: Options | None = None
) -> Iterator[Check]:
    """FL has no cycles, so only its product is checked."""
    options, config = options or Options(), levels.cl.fit(levels.rtl.fit(config))
    check_hooks(config, levels.fl, levels.cl, levels.rtl)
    with progress.task("Laying out the operands"):
        image = prepare_job(operands, config)
    rtl_image = image.afresh()
    end = _side_by_side(image, rtl_image, config, levels, levels.refined, options)
    if isinstance(end, Divergence):
        yield Check("RTL = CL", False, str(end), end)
        if end.component in levels.refined and len(levels.refined) > 1:
            yield _narrowed(image, config, levels, end.component, options)
    elif end is None:
        yield Check("RTL = CL", False, "the two levels leave different contents in memory")
    else:
        yield Check(
            "RTL = CL", True, f"{end.cycles:,} cycles, alike in every message and counter; C is bit-equal"
        )
        yield _against_scipy("RTL", operands, rtl_image, config, end.done)
    if with_fl:
        outcome = run_functional(image, levels.fl.fit(config), levels.fl)
        yield _against_scipy("FL", operands, image, config, outcome.done)
