"""The tables that `segfold compare` prints."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from segfold.report.grid import print_grid
from segfold.report.table import format_bytes, format_energy

Results = Sequence[Mapping[str, Any]]

DATAFLOW_COLUMNS = {
    "a_reuse": ("A reuse", ",.3f"),
    "b_reuse": ("B reuse", ",.3f"),
    "c_reuse": ("C reuse", ",.3f"),
    "peak_partial_sums": ("Peak partial sums", ","),
    "load_balance": ("Load balance", ".1%"),
}
_ENERGY_NOTE = "A baseline's energy leaves out its control, queues and networks. SegFold's includes them."


def _rows(runs: Results) -> list[dict[str, str]]:
    ours = next((stats["cycles"] for stats in runs if stats["arch"] == "segfold" and stats["macs"]), None)
    return [
        {
            "Architecture": stats["arch"],
            "Cycles": f"{stats['cycles']:,}",
            "SegFold's\nspeedup": f"{stats['cycles'] / ours:.2f}x" if ours else "-",
            "Products\nper cycle": f"{stats['macs_per_cycle']:.1f}",
            "DRAM\ntraffic": format_bytes(stats["dram_read_bytes"] + stats["dram_write_bytes"]),
            "Energy": format_energy(stats["energy"]["total_pj"]),
            "C": "verified" if stats.get("verified", True) else "WRONG",
        }
        for stats in runs
    ]


def _print_notes(runs: Results) -> None:
    click.echo(f"\n{_ENERGY_NOTE}")
    if len({stats["multipliers"] for stats in runs}) > 1:
        counts = ", ".join(f"{stats['arch']} {stats['multipliers']:,}" for stats in runs)
        click.echo(f"The multipliers differ: {counts}. See baseline.follow_array.")


def print_runs(runs: Results) -> None:
    click.echo(f"{runs[0]['macs']:,} products, {runs[0]['nnz_c']:,} nonzeros in C\n")
    print_grid(_rows(runs))
    _print_notes(runs)


def print_workloads(workloads: Results) -> None:
    for place, workload in enumerate(workloads):
        click.echo("\n" * bool(place) + f"{workload['name']}: each step once, and the total of all repeats\n")
        parts = [(step["name"], f"{step['repeat']:,}", step["runs"]) for step in workload["steps"]]
        rows = [
            {"Step": name if not line else "", "Times": times if not line else "", **row}
            for name, times, runs in [*parts, ("Total", "", workload["totals"])]
            for line, row in enumerate(_rows(runs))
        ]
        print_grid(rows, names=3)
    _print_notes(workloads[0]["totals"])


def print_dataflows(dataflows: Results, units: int) -> None:
    click.echo(f"\nDataflows on an ideal machine of {units} units; reuse is in products per fetch\n")
    print_grid(
        [
            {
                "Dataflow": result["dataflow"],
                **{
                    heading: format(result[name], style)
                    for name, (heading, style) in DATAFLOW_COLUMNS.items()
                },
                "C": "verified" if result["verified"] else "WRONG",
            }
            for result in dataflows
        ]
    )
