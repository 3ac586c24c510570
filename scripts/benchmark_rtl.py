"""Time a cold Verilator build and the RTL's cycle loop, and compare every run with CL."""

import os
import resource
import tempfile
import time

import click
import numpy as np

from segfold.cli.options import config_options, values_option
from segfold.config import Config, load_config
from segfold.harness.compiled_cl import run_compiled
from segfold.harness.jobs import prepare_job
from segfold.harness.verilated import VerilatedDesign, build_model
from segfold.matrices import load_matrix, prepare
from segfold.matrices.operands import Values
from segfold.verilog import tools
from segfold.verilog.build import Options


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def time_build(config: Config) -> None:
    wall, cpu = time.perf_counter(), cpu_seconds()
    build_model(config, Options())
    wall, cpu = time.perf_counter() - wall, cpu_seconds() - cpu
    own, child = (
        resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    gigabytes = (own + tools.cores() * child) * 1024 / 1e9
    print(f"build: {wall:.0f} s wall, {cpu:.0f} s CPU, at most {gigabytes:.1f} GB on {tools.cores()} cores")


def time_run(matrix: str, config: Config, values: Values) -> tuple[int, float, bool]:
    """The RTL's cycles and CPU seconds, and whether its cycles, counters, status and memory equal CL's."""
    operands = prepare(load_matrix(matrix), dtype=config.dtype, values=values)
    cl_image, rtl_image = prepare_job(operands, config), prepare_job(operands, config)
    cl = run_compiled(cl_image, config)
    rtl = VerilatedDesign(rtl_image.memory, rtl_image.job, config, build_model(config, Options()))
    start = time.process_time()
    done = rtl.advance(cl.cycles)
    seconds = time.process_time() - start
    alike = done and (rtl.cycle, rtl.counts(), rtl.done()) == (cl.cycles, cl.counters, cl.done)
    return rtl.cycle, seconds, alike and np.array_equal(rtl_image.memory, cl_image.memory)


@click.command(help=__doc__)
@click.argument("matrices", nargs=-1)
@config_options
@values_option
@click.option("--warm", is_flag=True, help="Use the usual cache, and so leave out the cold build.")
def main(
    matrices: tuple[str, ...], config_source: str, overrides: tuple[str, ...], values: Values, warm: bool
) -> None:
    config = load_config(config_source, overrides)
    with tempfile.TemporaryDirectory() as cache:
        if not warm:
            os.environ["SEGFOLD_CACHE"] = cache
            time_build(config)
        runs = []
        for matrix in matrices or ("stencil:100x100,points=9", "powerlaw:3000,degree=8,seed=1"):
            runs.append(time_run(matrix, config, values))
            cycles, seconds, alike = runs[-1]
            verdict = "equal to CL" if alike else "DIFFERS FROM CL"
            name = os.path.basename(matrix)
            print(
                f"{name:<32} {cycles:>10,} cycles {cycles / seconds:>8,.0f} per CPU s  {verdict}", flush=True
            )
    cycles, seconds = sum(run[0] for run in runs), sum(run[1] for run in runs)
    print(f"{'all':<32} {cycles:>10,} cycles {cycles / seconds:>8,.0f} per CPU s")
    if not all(run[2] for run in runs):
        raise click.ClickException("RTL and CL differ; `segfold verify` says where")


if __name__ == "__main__":
    main()
