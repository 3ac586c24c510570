"""`segfold run`: one product on one model."""

import functools
import json
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from segfold.cli.options import (
    OPERANDS_HELP,
    component_option,
    config_options,
    format_option,
    json_option,
    load_operands,
    operand_arguments,
    parse_refinements,
    values_option,
)
from segfold.cli.outputs import check_outputs
from segfold.memory.trace_formats import TRACE_FORMATS
from segfold.support.files import check_suffix

if TYPE_CHECKING:
    from segfold.matrices.operands import Values

_OUTPUT_FILE = click.Path(dir_okay=False, path_type=Path)
_TRACED_CYCLES = 500
_MEMORY_TRACE_FORMATS = tuple(TRACE_FORMATS)


def _parse_cycles(_: click.Context, __: click.Parameter, text: str | None) -> range | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"(\d{1,15})(?::(\d{1,15}))?", text.strip())):
        raise click.BadParameter(f"{text!r} must be FIRST:END or FIRST, such as 1000:1200")
    first = int(match[1])
    cycles = range(first, int(match[2]) if match[2] else first + _TRACED_CYCLES)
    if not cycles:
        raise click.BadParameter(f"{text} holds no cycle: END must be above FIRST")
    return cycles


def _check_outputs(
    out: Path | None, vcd: Path | None, report: Path | None, trace: Path | None, memory_trace: Path | None
) -> None:
    from segfold.matrices.writer import writer_for

    check_outputs(out, vcd, report, trace, memory_trace)
    if out:
        writer_for(out)
    for path, written in (
        (vcd, [".vcd"]),
        (report, [".html", ".htm"]),
        (trace, [".pftrace", ".bin"]),
        (memory_trace, [".trace", ".trc", ".txt"]),
    ):
        if path:
            check_suffix(path, path.suffix.lower(), written)
    paths = [os.path.realpath(path) for path in (out, vcd, report, trace, memory_trace) if path]
    if len(set(paths)) < len(paths):
        raise click.UsageError("--out, --vcd, --report, --trace and --memory-trace must name different files")


@click.command("run", epilog=OPERANDS_HELP)
@operand_arguments
@click.option(
    "--level",
    type=click.Choice(["fl", "cl", "rtl"], case_sensitive=False),
    default="cl",
    show_default=True,
    help="Functional, cycle-level or Verilated RTL.",
)
@click.option(
    "--arch",
    default="segfold",
    show_default=True,
    metavar="NAME",
    help="segfold, spada, flexagon-ip, flexagon-op or flexagon-gust.",
)
@click.option(
    "--refine",
    multiple=True,
    metavar="COMPONENT=LEVEL",
    callback=parse_refinements,
    help="Run one component at another level, as in array=rtl. May be repeated.",
)
@component_option
@config_options
@values_option
@format_option
@click.option("--out", type=_OUTPUT_FILE, help="Write C as .mtx (Matrix Market), .npz, .mat or .csv.")
@click.option("--vcd", type=_OUTPUT_FILE, help="Write the waveform of an RTL run.")
@click.option("--report", type=_OUTPUT_FILE, help="Write an HTML page that shows where the cycles went.")
@click.option(
    "--explain",
    is_flag=True,
    help="Run again with one limit eased at a time, and rank the changes by the cycles that they save.",
)
@click.option("--trace", type=_OUTPUT_FILE, help="Write a Perfetto trace.")
@click.option("--memory-trace", type=_OUTPUT_FILE, help="Write every access to DRAM, for a DRAM simulator.")
@click.option(
    "--memory-trace-format",
    type=click.Choice(_MEMORY_TRACE_FORMATS, case_sensitive=False),
    help=f"Ramulator 2's format has no cycles.  [default: {_MEMORY_TRACE_FORMATS[0]}]",
)
@click.option("--line-trace", is_flag=True, help="Print a line per cycle; with --json, on standard error.")
@click.option(
    "--cycles",
    metavar="FIRST[:END]",
    callback=_parse_cycles,
    help=f"The cycles to trace, and to step through in the report. By default {_TRACED_CYCLES}: "
    "the first for a trace, and the busiest for the report.",
)
@json_option
def command(
    a: str,
    b: str | None,
    level: str,
    arch: str,
    refine: dict[str, str],
    components: dict[str, list[str]],
    config_source: str | None,
    overrides: tuple[str, ...],
    values: "Values",
    format: str | None,
    out: Path | None,
    vcd: Path | None,
    report: Path | None,
    explain: bool,
    trace: Path | None,
    memory_trace: Path | None,
    memory_trace_format: str | None,
    line_trace: bool,
    cycles: range | None,
    as_json: bool,
) -> None:
    """Multiply A by B on the modelled accelerator, and check C against SciPy."""
    from segfold.config import load_config

    config = load_config(config_source, overrides)
    traced = report or trace or line_trace
    if cycles and not traced:
        raise click.UsageError("--cycles needs --report, --trace or --line-trace")
    if memory_trace_format and not memory_trace:
        raise click.UsageError("--memory-trace-format needs --memory-trace")
    _check_outputs(out, vcd, report, trace, memory_trace)
    operands = load_operands(a, b, config.dtype, values, format, as_json)

    from segfold.arch.memory_log import MemoryLog
    from segfold.matrices import write_matrix
    from segfold.simulation import run_operands

    if explain:
        from segfold.harness.parts.choice import choose_parts
        from segfold.studies.what_if import check_explainable, what_if

        parts = choose_parts(level, refine, components)
        check_explainable(arch.lower(), parts)
    tracer, log = None, MemoryLog() if memory_trace else None
    if traced:
        from segfold.report.tracer import Tracer

        lines = functools.partial(click.echo, err=as_json) if line_trace else None
        note = functools.partial(click.echo, err=True)
        tracer = Tracer(cycles or range(_TRACED_CYCLES), note, lines, trace, report, seeks_busy=not cycles)
    result = run_operands(
        operands,
        config,
        level=level,
        arch=arch.lower(),
        refine=refine,
        components=components,
        vcd=vcd,
        tracer=tracer,
        log=log,
    )
    if explain and result.stats.verified:
        result.stats["what_if"] = what_if(operands, config, parts, components, result.stats)
    if as_json:
        click.echo(json.dumps(result.stats, indent=2))
    else:
        from segfold.report.table import print_table

        print_table(result.stats)
    if not result.stats.verified:
        unwritten = "".join(
            f"; {path} was not written" for path in (out, report, trace, memory_trace) if path
        )
        raise click.ClickException(f"the simulated product is wrong: {result.stats.mismatch}{unwritten}")
    if out:
        write_matrix(out, result.c)
    if log and memory_trace:
        log.write(memory_trace, memory_trace_format or _MEMORY_TRACE_FORMATS[0])
    if tracer:
        tracer.finish([a] if b is None else [a, b], operands, result.c, result.stats)
