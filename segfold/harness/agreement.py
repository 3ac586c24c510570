"""Whether the levels agree on one product."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from segfold import progress
from segfold.arch.transactions import Done
from segfold.config.schema import Config
from segfold.harness.functional import run_functional
from segfold.harness.jobs import prepare_job
from segfold.harness.lockstep import Divergence, run_lockstep
from segfold.harness.parts import Components, parts_at
from segfold.host.image import Image, read_c
from segfold.host.verify import verify
from segfold.matrices.operands import Operands
from segfold.verilog.model import Model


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


def check_levels(
    operands: Operands, config: Config, model: Model, with_fl: bool, components: Components | None = None
) -> Iterator[Check]:
    """`model` is a new one from `build_model`. FL has no cycles, so only its product is checked."""
    with progress.task("Laying out the operands"):
        image = prepare_job(operands, config)
    cl_image, rtl_image = image.afresh(), image.afresh()
    end = run_lockstep(cl_image, rtl_image, config, model, components)
    if isinstance(end, Divergence):
        yield Check("RTL = CL", False, str(end), end)
    elif not np.array_equal(cl_image.memory, rtl_image.memory):
        yield Check("RTL = CL", False, "the two levels leave different contents in memory")
    else:
        yield Check(
            "RTL = CL", True, f"{end.cycles:,} cycles, alike in every message and counter; C is bit-equal"
        )
        yield _against_scipy("RTL", operands, rtl_image, config, end.done)
    if with_fl:
        outcome = run_functional(image, config, parts_at("fl", components))
        yield _against_scipy("FL", operands, image, config, outcome.done)
