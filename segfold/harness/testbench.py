"""Running the job of the exported test bench, to record what it must expect.

The order in which fp32 products are summed, and in which lines of C are written, depends on the memory's
timing. So the test bench's memory behaves exactly as `dram.model: fixed`, and CL says what to expect.
"""

import dataclasses

from segfold.config.schema import Config
from segfold.errors import SegFoldError
from segfold.harness.designs.running import run_job
from segfold.harness.jobs import prepare_job
from segfold.harness.parts.choice import Parts, choose_parts
from segfold.host.image import Image, read_c, too_large
from segfold.host.verify import verify
from segfold.matrices.operands import Operands
from segfold.support import progress
from segfold.verilog.export.testbench import Recording


def _with_tight_buffer(image: Image, config: Config, parts: Parts) -> Image:
    """The driver's buffer for C is a worst case. Cut it to the lines that a run takes, and clear it."""
    done = run_job(image, config, parts).done
    if done.c_full:
        raise too_large(image.memory.nbytes, config)
    job = image.job._replace(c_lines=done.c_lines + done.table_lines)
    memory = image.memory[: job.c_base + job.c_lines].copy()
    memory[job.c_base :] = 0
    return dataclasses.replace(image, memory=memory, job=job)


def record_job(operands: Operands, config: Config, parts: Parts | None = None) -> Recording:
    dram = config.dram.model_copy(update={"model": "fixed", "accounting": "full"})
    config = config.model_copy(update={"dram": dram})
    with progress.task("Laying out the operands"):
        image = prepare_job(operands, config)
    # A user's RTL runs itself, among our components at CL.
    parts = (parts or choose_parts()).with_stock_rtl_at_cl()
    image = _with_tight_buffer(image, config, parts)
    outcome = run_job(image, config, parts)
    if not (verdict := verify(operands, read_c(image, config, outcome.done))).ok:
        raise SegFoldError(f"the simulated product is wrong, so no test bench was written: {verdict.reason}")
    writes = outcome.counters["dram"]["c_bytes"] // config.cache.line
    return Recording(image, outcome.done, writes, outcome.cycles)
