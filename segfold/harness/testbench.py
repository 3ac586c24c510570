"""The files of a test bench that needs no Python.

The order in which fp32 products are summed, and in which lines of C are written, depends on the memory's
timing. So the test bench's memory behaves exactly as `dram.model: fixed`, and CL says what to expect.
"""

import dataclasses

from segfold.arch import layout
from segfold.config.schema import Config
from segfold.errors import SegFoldError
from segfold.harness.designs.running import run_job
from segfold.harness.jobs import prepare_job
from segfold.harness.parts.choice import Parts, choose_parts
from segfold.host.image import Image, read_c, too_large
from segfold.host.verify import verify
from segfold.matrices.operands import Operands
from segfold.native.compiled import Array
from segfold.support import progress
from segfold.verilog.export.axi_testbench import BENCHES
from segfold.verilog.export.language import SYSTEMVERILOG, VERILOG, Language

_PARAMETERS_FOLLOW = "  // The job, the memory and what to expect.\n"


def _hex_lines(lines: Array) -> str:
    """For $readmemh: a line of memory per line of text, with word 0 on the right."""
    if not len(lines):
        return ""
    return lines[:, ::-1].astype(">u4").tobytes().hex("\n", lines[0].nbytes) + "\n"


def _with_tight_buffer(image: Image, config: Config, parts: Parts) -> Image:
    """The driver's buffer for C is a worst case. Cut it to the lines that a run takes, and clear it."""
    done = run_job(image, config, parts).done
    if done.c_full:
        raise too_large(image.memory.nbytes, config)
    job = image.job._replace(c_lines=done.c_lines + done.table_lines)
    memory = image.memory[: job.c_base + job.c_lines].copy()
    memory[job.c_base :] = 0
    return dataclasses.replace(image, memory=memory, job=job)


def _source(module: str) -> str:
    """The sources are Verilog-2005, and so serve both languages."""
    return (BENCHES / f"{module}.v").read_text(encoding="utf-8")


def _bench(parameters: dict[str, int], language: Language) -> str:
    lines = [f"  localparam integer {name} = 32'd{value};\n" for name, value in parameters.items()]
    if language is VERILOG:
        lines.append("  `define SEGFOLD_FLAT_PORTS\n")
    return _source("segfold_tb").replace(_PARAMETERS_FOLLOW, "".join([_PARAMETERS_FOLLOW, *lines]))


def testbench_files(
    operands: Operands, config: Config, parts: Parts | None = None, language: Language = SYSTEMVERILOG
) -> dict[str, str]:
    """By path in an export, with the sources in an order that compiles."""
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
    c_base = image.job.c_base
    parameters = {name.upper(): value for name, value in image.job._asdict().items()} | {
        "ADDRESS_BITS": layout.LINE_ADDRESS_BITS,
        "LINE_BITS": 8 * config.cache.line,
        "BURST_BITS": 8 * layout.BURST_BYTES,
        "PAGE_LINES": outcome.done.c_lines,
        "TABLE_LINES": outcome.done.table_lines,
        "WRITES": outcome.counters["dram"]["c_bytes"] // config.cache.line,
        "CYCLES": outcome.cycles,
        "WRITE_PORTS": dram.write_ports,
        "LATENCY": dram.latency,
        "OUTSTANDING": dram.outstanding,
    }
    return {
        f"testbench/segfold_tb_read_port{language.suffix}": _source("segfold_tb_read_port"),
        f"testbench/segfold_tb{language.suffix}": _bench(parameters, language),
        "testbench/memory.hex": _hex_lines(image.memory[:c_base]),
        "testbench/expected_c.hex": _hex_lines(image.memory[c_base:]),
    }
