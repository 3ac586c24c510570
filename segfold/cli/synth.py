"""`segfold synth`: area, timing and power of the RTL."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from segfold.cli.options import bus_options, component_option, config_options, data_bits_of, json_option
from segfold.cli.outputs import check_outputs

_ONE_GHZ_PS = 1000
_MEMORIES = {
    "the scratchpads'": "scratchpad_sram",
    "the pointer buffer's": "pointer_sram",
    "the deep queues'": "queue_memories",
}


def _number(value: float | None, digits: int = 0) -> str:
    return "-" if value is None else f"{value:,.{digits}f}"


def _print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="right" if place else "left", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    click.echo(title)
    # At its natural width: a narrow terminal must not cut digits off.
    Console(highlight=False, markup=False, width=200).print(table)
    click.echo()


def _print_components(report: dict[str, Any]) -> None:
    def figures(area: float, sram: float, path: float | None, power: float | None) -> list[str]:
        share = f"{area / report['total_area_um2']:.1%}"
        return [*map(_number, (area - sram, sram, area)), share, _number(path), _number(power, 1)]

    keys = ("area_um2", "sram_area_um2", "critical_path_ps", "power_mw")
    rows = [
        [name, f"{part['instances']:,}", *figures(*(part[key] for key in keys))]
        for name, part in report["components"].items()
    ]
    totals = ("total_area_um2", "sram_area_um2", "critical_path_ps", "total_power_mw")
    _print_table(
        f"{report['config']['dtype']} on ASAP7. Power is the logic's, at 1 GHz with 50% switching.",
        ("Component", "Instances", "Logic um2", "SRAM um2", "Area um2", "Share", "Path ps", "Power mW"),
        [*rows, ["Total", "", *figures(*(report[key] for key in totals))]],
    )


def _print_beside_paper(report: dict[str, Any]) -> None:
    from segfold.cost.synthesis.paper import PRINTED_NAMES

    def sides(row: dict[str, Any], area: str, power: str) -> list[str]:
        return [
            _number((row[side] or {}).get(key), digits)
            for key, digits in ((area, 0), (power, 1))
            for side in ("ours", "paper")
        ]

    def logic_and_sram(row: dict[str, Any]) -> list[str]:
        return [
            _number(row["ours"]["area_um2"] - row["our_sram_area_um2"]),
            _number(row["our_sram_area_um2"]),
        ]

    rows = [(PRINTED_NAMES.get(name, name), row) for name, row in report["beside_paper"].items()]
    headings = ("Our um2", "Paper's um2", "Our mW", "Paper's mW")
    _print_table(
        "Beside the paper's Table IV, at 7 nm",
        ("", "Our logic", "Our SRAM", *headings),
        [[name, *logic_and_sram(row), *sides(row, "area_um2", "power_mw")] for name, row in rows],
    )
    _print_table(
        "At 28 nm: ours by the paper's factors, area x 8 and power x 5.5",
        ("", *headings),
        [[name, *sides(row, "area_28nm_um2", "power_28nm_mw")] for name, row in rows],
    )
    click.echo("The tools differ: we use Yosys and OpenSTA, and the paper Design Compiler, on its own")
    click.echo("16 x 16 int8 RTL. Neither includes placement or wires.")


def _print_notes(report: dict[str, Any]) -> None:
    sram = report["cache_sram_bits"]
    click.echo(
        f"Not in the total: the cache's SRAM, {sram['data']:,} bits of data and {sram['tags']:,} of tags."
    )
    for name, key in _MEMORIES.items():
        bits, area = report[key]["bits"], report[key]["area_um2"]
        click.echo(f"In the total: {name} SRAM, {bits:,} bits in {area:,.0f} um2.")
    total = report["total_area_with_flip_flop_queues_um2"]
    click.echo(f"  With flip-flops for the queues, the total is {total:,.0f} um2.")
    if report["max_clock_mhz"]:
        click.echo(f"The longest path allows {report['max_clock_mhz']:,} MHz.")
    for name, part in report["components"].items():
        if (part["critical_path_ps"] or 0) > _ONE_GHZ_PS:
            click.echo(f"  {name} misses 1 GHz, from {part['path_start']} to {part['path_end']}")
    click.echo()


@click.command("synth")
@component_option
@config_options
@click.option(
    "--liberty",
    required=True,
    envvar="SEGFOLD_LIBERTY",
    show_envvar=True,
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="The folder of ASAP7's RVT TT Liberty files, from siliconcompiler/lambdapdk.",
)
@bus_options
@click.option("--paths", is_flag=True, help="List each component's critical path, gate by gate.")
@json_option
def command(
    components: dict[str, list[str]],
    config_source: str | None,
    overrides: tuple[str, ...],
    liberty: Path,
    bus: str,
    data_width: int | None,
    paths: bool,
    as_json: bool,
) -> None:
    """Synthesise the RTL onto ASAP7, for area and, with OpenSTA, timing and power."""
    if paths and as_json:
        raise click.UsageError("--paths prints text, so it does not go with --json")
    data_bits = data_bits_of(bus, data_width)
    from segfold.arch.later_links import fitted
    from segfold.config import load_config
    from segfold.cost.synthesis import flow
    from segfold.harness.diagnosis import check_hooks
    from segfold.harness.parts.choice import hardware_parts

    check_outputs()
    config = load_config(config_source, overrides)
    parts = hardware_parts(components)
    config = fitted(config, parts.own)
    with parts.blaming(config):
        check_hooks(config, parts)
        cost = flow.synthesise(config, liberty, own=parts.own, data_bits=data_bits)
    report = flow.report(cost, config) | {"own_components": parts.labels(), "axi_data_bits": data_bits}
    if as_json:
        click.echo(json.dumps(report, indent=2))
    else:
        for name, component in cost.components.items():
            if paths and component.path:
                click.echo(f"The critical path of {name}\n{component.path.report}")
        _print_components(report)
        _print_notes(report)
        _print_beside_paper(report)
    if not cost.opensta:
        click.echo(flow.NO_OPENSTA, err=as_json)
