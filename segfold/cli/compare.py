"""`segfold compare`: one product, or the workloads of a spec, on every accelerator."""

import json
import tempfile
from contextlib import nullcontext
from dataclasses import replace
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
    values_option,
)
from segfold.cli.outputs import check_outputs

if TYPE_CHECKING:
    from segfold.config import Config
    from segfold.matrices.operands import Operands, Values
    from segfold.report.comparison import Results
    from segfold.studies.spec import Spec

FORMAT_VERSION = 1
_CHART_SUFFIXES = (".png", ".pdf", ".svg")
_SPEC_SUFFIXES = (".yaml", ".yml")


def _dataflows(operands: "Operands", config: "Config") -> "Results":
    from segfold.baselines.dataflows import DATAFLOWS, run_dataflow
    from segfold.host.verify import verify
    from segfold.report.comparison import DATAFLOW_COLUMNS

    results = []
    for name in DATAFLOWS:
        run = run_dataflow(name, operands, config)
        verdict = verify(operands, run.c)
        figures = {column: getattr(run, column) for column in DATAFLOW_COLUMNS}
        results.append(
            {"dataflow": name, "verified": verdict.ok, "mismatch": verdict.reason or None, **figures}
        )
    return results


def _read_spec(path: Path, source: str | None, overrides: tuple[str, ...], values: "Values") -> "Spec":
    """`--config` replaces the spec's configs, and `--set` its values of a key."""
    from segfold.config import load_config
    from segfold.config.settings import from_assignments
    from segfold.studies.spec import read_spec

    spec = read_spec(path, all_ones=values == "pattern")
    given = {setting.key for setting in from_assignments(overrides)}
    bases = {source: source} if source else spec.configs
    configs = {name: load_config(base, overrides) for name, base in bases.items()}
    return replace(spec, configs=configs, grid={key: spec.grid[key] for key in spec.grid if key not in given})


def _compare_spec(spec: "Spec", out: Path | None, chart: Path | None, as_json: bool) -> None:
    from segfold.report.comparison import print_workloads
    from segfold.studies.comparison import compare_workloads

    check_outputs(chart, inputs=spec.files())
    if chart and len(spec.all_workloads()) > 1:
        raise click.UsageError("--chart draws one workload. `segfold sweep` draws several")
    with nullcontext(out) if out else tempfile.TemporaryDirectory(prefix="segfold-") as folder:
        workloads = compare_workloads(spec, Path(folder), names_files=bool(out))
    if as_json:
        click.echo(json.dumps({"format_version": FORMAT_VERSION, "workloads": workloads}, indent=2))
    else:
        print_workloads(workloads)
    if chart:
        from segfold.report.plots_compare import draw_comparison

        draw_comparison(chart, workloads[0]["name"], workloads[0]["totals"])


@click.command("compare", epilog=OPERANDS_HELP)
@operand_arguments
@component_option
@config_options
@values_option
@format_option
@click.option("--dataflows", is_flag=True, help="Add the reuse and load balance of the four dataflows.")
@click.option("--chart", type=click.Path(dir_okay=False, path_type=Path), help="Draw a .png, .pdf or .svg.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="With a spec: keep each step's result, and the Cs of a chain, in this folder of a sweep.",
)
@json_option
def command(
    a: str,
    b: str | None,
    components: dict[str, list[str]],
    config_source: str | None,
    overrides: tuple[str, ...],
    values: "Values",
    format: str | None,
    dataflows: bool,
    chart: Path | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Multiply A by B on SegFold, Spada and Flexagon, with the same memory.

    A may instead be the .yaml spec of a sweep. Each of its workloads then gets its steps and their total.
    """
    from segfold.config import load_config

    if chart and chart.suffix.lower() not in _CHART_SUFFIXES:
        raise click.BadParameter(f"{chart} must end in .png, .pdf or .svg", param_hint="--chart")
    if a.lower().endswith(_SPEC_SUFFIXES):
        if b or format or dataflows or components:
            raise click.UsageError(
                "B, --format, --component and --dataflows are for one product, and not for a spec"
            )
        _compare_spec(_read_spec(Path(a), config_source, overrides, values), out, chart, as_json)
        return
    if out:
        raise click.UsageError("--out is for a spec. For one product's C, use `segfold run --out`")
    config = load_config(config_source, overrides)
    check_outputs(chart)
    operands = load_operands(a, b, config.dtype, values, format, as_json)

    from segfold.config.architectures import ARCHITECTURES
    from segfold.simulation import run_operands

    memory = {name: classes for name, classes in components.items() if name == "dram"}
    runs = [
        run_operands(
            operands, config, arch=arch, components=components if arch == "segfold" else memory
        ).stats
        for arch in ARCHITECTURES
    ]
    analysis = _dataflows(operands, config) if dataflows else []
    if as_json:
        click.echo(
            json.dumps({"format_version": FORMAT_VERSION, "runs": runs, "dataflows": analysis}, indent=2)
        )
    else:
        from segfold.report.comparison import print_dataflows, print_runs

        print_runs(runs)
        if analysis:
            print_dataflows(analysis, config.array.rows)
    for result in (*runs, *analysis):
        if not result["verified"]:
            name = result.get("arch") or result["dataflow"]
            raise click.ClickException(f"the product of {name} is wrong: {result['mismatch']}")
    if chart:
        from segfold.report.plots_compare import draw_comparison

        draw_comparison(chart, f"{Path(a).name} times {Path(b).name if b else 'its transpose'}", runs)
