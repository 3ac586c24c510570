"""Measure the tables of docs/cost.md. By default all parts, or else those that are named.

Each datatype synthesises that design, and renews only its own figures. original synthesises that preset in
int8 and fp32. depths runs a sweep, and energy a product in each datatype.
"""

import csv
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import click
from doc_blocks import read_table, write_block
from headline import write_headline
from update_energy_table import CONFIGS

from segfold import SegFoldError, load_config, simulate
from segfold.cost.energy.activity import ACTIVITY
from segfold.cost.energy.memories import PARTS as SRAM_PARTS
from segfold.cost.synthesis import flow
from segfold.cost.synthesis.opensta import find_opensta
from segfold.cost.synthesis.paper import PRINTED_NAMES
from segfold.cost.synthesis.report import report_of
from segfold.support import progress
from segfold.support.manual import markdown_table

PAGE = "cost.md"
DEPTHS_SWEEP = Path(__file__).parent.parent / "configs" / "sweeps" / "depths.yaml"
ENERGY_MATRIX = "stencil:100x100"
SRAMS = {
    "Cache, with its tags": "cache_sram",
    "Scratchpads": "scratchpad_sram",
    "Pointer buffer": "pointer_sram",
    "[Deep queues](#srams)": "queue_memories",
}
IN_DETAIL = ("int8", "fp32")
ARRAY_AND_MULTICAST = (
    *("multicast", "multiplier", "ipm", "shifter", "switch"),
    *("fifo", "pe", "scratchpad", "row_control"),
)

Report = dict[str, Any]
"""What `segfold synth --json` prints."""
Rows = list[dict[str, str]]
"""Cells by the heading of their column."""


def logic_um2(part: dict[str, float]) -> float:
    return part["area_um2"] - part["sram_area_um2"]


def totals(report: Report, dtype: str) -> Rows:
    scratchpads = report["scratchpad_sram"]["area_um2"]
    areas = {
        "**Whole chip**": report["chip_area_um2"],
        "SRAM of the cache": report["cache_sram"]["area_um2"],
        "All but the cache's SRAM": report["total_area_um2"],
        "Logic": report["logic_area_um2"],
        "Logic of the PE array and its multicast network alone": sum(
            logic_um2(report["components"][name]) for name in ARRAY_AND_MULTICAST
        ),
        "Logic of the multipliers alone": logic_um2(report["components"]["multiplier"]),
        "SRAM of the scratchpads": scratchpads,
        "SRAM of pointers and queues": report["sram_area_um2"] - scratchpads,
        "Whole chip if every SRAM took twice the area": 2 * report["chip_area_um2"]
        - report["logic_area_um2"],
    }
    figures = {f"{name}, mm²": f"{um2 / 1e6:.3f}" for name, um2 in areas.items()}
    figures["Fastest clock, MHz"] = f"{report['max_clock_mhz']:,}"
    return [{"The whole design": name, dtype: figure} for name, figure in figures.items()]


def components(report: Report, dtype: str) -> Rows:
    def row(name: str, count: str, logic: float, sram: float, power: float) -> dict[str, str]:
        cells = {"logic µm²": f"{logic:,.0f}", "SRAM µm²": f"{sram:,.0f}", "mW": f"{power:,.1f}"}
        return {"Component": name, "Count": count} | {f"{dtype}: {key}": cell for key, cell in cells.items()}

    # ACTIVITY lists them in the order of the data's flow.
    parts = {name: report["components"][name] for name in ACTIVITY if name in report["components"]}
    rows = [
        row(f"`{name}`", f"{part['instances']}", logic_um2(part), part["sram_area_um2"], part["power_mw"])
        for name, part in (parts | report["components"]).items()
    ]
    logic, sram, power = (report[key] for key in ("logic_area_um2", "sram_area_um2", "total_power_mw"))
    cache = report["cache_sram"]["area_um2"]
    return [
        *rows,
        row("The cache's SRAM", "", 0, cache, 0),
        row("**Whole chip**", "", logic, sram + cache, power),
    ]


def srams(report: Report, dtype: str) -> Rows:
    return [
        {
            "SRAM": name,
            f"{dtype}: bits": f"{report[key]['bits']:,}",
            f"{dtype}: µm²": f"{report[key]['area_um2']:,.0f}",
        }
        for name, key in SRAMS.items()
    ]


def paths(report: Report, dtype: str) -> Rows:
    return [
        {"Component": f"`{name}`", f"{dtype}: ps": f"{part['critical_path_ps']:,.0f}"}
        | ({"From": f"`{part['path_start']}`", "To": f"`{part['path_end']}`"} if dtype == "fp32" else {})
        for name, part in report["components"].items()
    ]


def beside_paper(report: Report) -> Rows:
    total, cache = report["beside_paper"]["Total"], report["cache_sram"]["area_um2"]
    chip = {
        "components": [],
        "our_sram_area_um2": total["our_sram_area_um2"] + cache,
        "ours": total["ours"] | {"area_um2": report["chip_area_um2"]},
        "paper": None,
    }
    rows = report["beside_paper"] | {"Whole chip, with the cache's SRAM": chip}
    return [
        {
            "Row": PRINTED_NAMES.get(name, name),
            "Our components": ", ".join(f"`{part}`" for part in row["components"] if name != "Total"),
            "Our logic µm²": f"{row['ours']['area_um2'] - row['our_sram_area_um2']:,.0f}",
            "Our SRAM µm²": f"{row['our_sram_area_um2']:,.0f}",
            "Our mW": f"{row['ours']['power_mw']:,.1f}",
            "Paper's µm²": f"{row['paper']['area_um2']:,.0f}" if row["paper"] else "",
            "Paper's mW": f"{row['paper']['power_mw']:,.1f}" if row["paper"] else "",
        }
        for name, row in rows.items()
    ]


def with_other_columns(block: str, rows: Rows) -> Rows:
    """The page's table gives the order of the columns, and those that these rows lack."""
    header, *old_rows = read_table(PAGE, block)
    old = {row[0]: dict(zip(header, row, strict=True)) for row in old_rows}
    return [dict.fromkeys(header, "") | old.get(row[header[0]], {}) | row for row in rows]


def synthesis_tables(report: Report, dtype: str) -> Iterator[tuple[str, Rows]]:
    for table in (totals, components, srams) if dtype in IN_DETAIL else (totals,):
        yield table.__name__, with_other_columns(table.__name__, table(report, dtype))
    rows = with_other_columns("paths", paths(report, dtype))
    yield "paths", sorted(rows, key=lambda row: -int(row["fp32: ps"].replace(",", "") or 0))
    if dtype == "int8":
        yield "paper", beside_paper(report)


def original(liberty: Path) -> Rows:
    rows = []
    for dtype in IN_DETAIL:
        config = load_config(
            "original", {"dtype": dtype, "array.column_bits": CONFIGS[dtype].array.column_bits}
        )
        report = report_of(flow.synthesise(config, liberty, with_power=False), config)
        name, _ = max(report["components"].items(), key=lambda item: item[1]["critical_path_ps"])
        rows.append(
            {
                "`original`": dtype,
                "Whole chip, mm²": f"{report['chip_area_um2'] / 1e6:.3f}",
                "All but the cache's SRAM, mm²": f"{report['total_area_um2'] / 1e6:.3f}",
                "Fastest clock, MHz": f"{report['max_clock_mhz']:,}",
                "Longest path": f"`{name}`",
            }
        )
    return rows


def depths() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        sweep = [sys.executable, "-m", "segfold", "sweep", str(DEPTHS_SWEEP), "--out", folder]
        if subprocess.run(sweep, stdout=sys.stderr).returncode:
            raise click.ClickException(f"the sweep {DEPTHS_SWEEP.name} failed")
        with Path(folder, "sweep.csv").open(encoding="utf-8-sig", newline="") as file:
            points = list(csv.DictReader(file))
    keys, default = ("fifo_depth", "scratchpad_banks", "scratchpad_depth"), load_config().array
    cycles = defaultdict(list)
    for point in points:
        if point["status"] != "ok":
            raise click.ClickException(f"the sweep has no cycles for {point['matrix']}")
        cycles[tuple(int(point[f"array.{key}"]) for key in keys)].append(int(point["cycles"]))
    rows: dict[tuple[int, int], dict[str, str]] = {}
    for design in sorted(cycles):
        fifo, banks, depth = design
        bold = "**" if design == tuple(getattr(default, key) for key in keys) else ""
        row = rows.setdefault(
            (fifo, banks), {f"`array.{keys[0]}`": f"{fifo}", f"`array.{keys[1]}`": f"{banks}"}
        )
        row[f"`array.{keys[2]}` {depth:,}"] = f"{bold}{geometric_mean(cycles[design]):,.0f}{bold}"
    return list(rows.values())


def energy() -> Rows:
    rows = []
    for dtype, config in CONFIGS.items():
        estimate = simulate(ENERGY_MATRIX, config=config).stats.energy
        total, parts = estimate["total_pj"], estimate["components_pj"]
        dram, sram = parts["dram"], sum(parts[name] for name in dict.fromkeys(SRAM_PARTS.values()))
        shares = {"DRAM": dram, "SRAM": sram, "Logic": total - dram - sram}
        design = f"{dtype}, {config.array.column_bits}-bit columns"
        row = {f"`segfold run {ENERGY_MATRIX}`": design, "Energy, µJ": f"{total / 1e6:.1f}"}
        rows.append(row | {name: f"{pj / total:.0%}" for name, pj in shares.items()})
    return rows


def markdown(rows: Rows) -> str:
    """Columns of numbers are set to the right."""
    head, _, *body = markdown_table(list(rows[0]), (row.values() for row in rows)).splitlines()
    rules = (
        "---:" if all(re.fullmatch(r"[\d,.%*]*", row[key]) for row in rows) else "---" for key in rows[0]
    )
    return "\n".join([head, f"| {' | '.join(rules)} |", *body, ""])


def measure(part: str, liberty: Path | None) -> Iterator[tuple[str, Rows]]:
    if part in ("depths", "energy"):
        yield part, {"depths": depths, "energy": energy}[part]()
        return
    if not liberty:
        raise click.UsageError(f"{part} needs --liberty, or SEGFOLD_LIBERTY")
    if not find_opensta():
        raise click.ClickException(flow.NO_OPENSTA)
    if part == "original":
        yield part, original(liberty)
        return
    yield from synthesis_tables(report_of(flow.synthesise(CONFIGS[part], liberty), CONFIGS[part]), part)


PARTS = (*CONFIGS, "original", "depths", "energy")


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--liberty", envvar="SEGFOLD_LIBERTY", type=click.Path(path_type=Path), help="As for `segfold synth`."
)
@click.option("--write", is_flag=True, help="Put the tables in docs/cost.md, and their totals in the README.")
def main(parts: tuple[str, ...], liberty: Path | None, write: bool) -> None:
    for part in parts or PARTS:
        try:
            with progress.showing():
                tables = {block: markdown(rows) for block, rows in measure(part, liberty)}
        except SegFoldError as error:
            raise click.ClickException(str(error)) from error
        click.echo("\n".join(tables.values()))
        if write:
            for block, table in tables.items():
                write_block(PAGE, block, table)
            write_headline()


if __name__ == "__main__":
    main()
