"""`segfold compare`: one product on every accelerator."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from segfold.cli.options import (
    OPERANDS_HELP,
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

FORMAT_VERSION = 1
_CHART_SUFFIXES = (".png", ".pdf", ".svg")
_DATAFLOW_COLUMNS = {
    "a_reuse": ("A reuse", ",.3f"),
    "b_reuse": ("B reuse", ",.3f"),
    "c_reuse": ("C reuse", ",.3f"),
    "peak_partial_sums": ("Peak partial sums", ","),
    "load_balance": ("Load balance", ".1%"),
}
Results = Sequence[Mapping[str, Any]]


def _dataflows(operands: "Operands", config: "Config") -> Results:
    from segfold.baselines.dataflows import DATAFLOWS, run_dataflow
    from segfold.host.verify import verify

    results = []
    for name in DATAFLOWS:
        run = run_dataflow(name, operands, config)
        verdict = verify(operands, run.c)
        figures = {column: getattr(run, column) for column in _DATAFLOW_COLUMNS}
        results.append(
            {"dataflow": name, "verified": verdict.ok, "mismatch": verdict.reason or None, **figures}
        )
    return results


def _print_table(rows: Sequence[Mapping[str, str]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for place, heading in enumerate(rows[0]):
        table.add_column(heading, justify="right" if place else "left", overflow="fold")
    for row in rows:
        table.add_row(*row.values())
    Console(highlight=False, markup=False).print(table)


def _energy(stats: Mapping[str, Any]) -> str:
    from segfold.report.table import format_energy

    return format_energy(stats["energy"]["total_pj"]) if stats.get("energy") else "-"


def _print_runs(runs: Results) -> None:
    from segfold.report.table import format_bytes

    segfold = runs[0]
    has_energy = any(stats.get("energy") for stats in runs)
    click.echo(f"{segfold['macs']:,} products, {segfold['nnz_c']:,} nonzeros in C\n")
    _print_table(
        [
            {
                "Architecture": stats["arch"],
                "Cycles": f"{stats['cycles']:,}",
                "SegFold's\nspeedup": f"{stats['cycles'] / segfold['cycles']:.2f}x"
                if segfold["macs"]
                else "-",
                "Products\nper cycle": f"{stats['macs_per_cycle']:.1f}",
                "DRAM\ntraffic": format_bytes(stats["dram_read_bytes"] + stats["dram_write_bytes"]),
                **({"Energy": _energy(stats)} if has_energy else {}),
                "C": "verified" if stats["verified"] else "WRONG",
            }
            for stats in runs
        ]
    )


def _print_dataflows(dataflows: Results, units: int) -> None:
    click.echo(f"\nDataflows on an ideal machine of {units} units; reuse is in products per fetch\n")
    _print_table(
        [
            {
                "Dataflow": result["dataflow"],
                **{
                    heading: format(result[name], style)
                    for name, (heading, style) in _DATAFLOW_COLUMNS.items()
                },
                "C": "verified" if result["verified"] else "WRONG",
            }
            for result in dataflows
        ]
    )


@click.command("compare", epilog=OPERANDS_HELP)
@operand_arguments
@config_options
@values_option
@format_option
@click.option("--dataflows", is_flag=True, help="Add the reuse and load balance of the four dataflows.")
@click.option("--chart", type=click.Path(dir_okay=False, path_type=Path), help="Draw a .png, .pdf or .svg.")
@json_option
def command(
    a: str,
    b: str | None,
    config_source: str | None,
    overrides: tuple[str, ...],
    values: "Values",
    format: str | None,
    dataflows: bool,
    chart: Path | None,
    as_json: bool,
) -> None:
    """Multiply A by B on SegFold, Spada and Flexagon, with the same memory."""
    from segfold.config import load_config

    config = load_config(config_source, overrides)
    if chart and chart.suffix.lower() not in _CHART_SUFFIXES:
        raise click.BadParameter(f"{chart} must end in .png, .pdf or .svg", param_hint="--chart")
    check_outputs(chart)
    operands = load_operands(a, b, config.dtype, values, format, as_json)

    from segfold.config.architectures import ARCHITECTURES
    from segfold.simulation import run_operands

    runs = [run_operands(operands, config, arch=arch).stats for arch in ARCHITECTURES]
    analysis = _dataflows(operands, config) if dataflows else []
    if as_json:
        click.echo(
            json.dumps({"format_version": FORMAT_VERSION, "runs": runs, "dataflows": analysis}, indent=2)
        )
    else:
        _print_runs(runs)
        if analysis:
            _print_dataflows(analysis, config.array.rows)
    for result in (*runs, *analysis):
        if not result["verified"]:
            name = result.get("arch") or result["dataflow"]
            raise click.ClickException(f"the product of {name} is wrong: {result['mismatch']}")
    if chart:
        from segfold.report.plots_compare import draw_comparison

        draw_comparison(chart, f"{Path(a).name} times {Path(b).name if b else 'its transpose'}", runs)
