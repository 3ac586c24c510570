"""`segfold synth`: area, timing and power of the RTL."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from segfold.cli.options import bus_options, component_option, config_options, data_bits_of, json_option
from segfold.cli.outputs import check_outputs

if TYPE_CHECKING:
    from segfold.config import Config
    from segfold.cost.synthesis.report import Cost

_ONE_GHZ_PS = 1000
_MEMORIES = {
    "the scratchpads'": "scratchpad_sram",
    "the pointer buffer's": "pointer_sram",
    "the deep queues'": "queue_memories",
}


def _number(value: float | None, digits: int = 0) -> str:
    return "-" if value is None else f"{value:,.{digits}f}"


def _print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from segfold.report.grid import print_grid

    click.echo(title)
    print_grid([dict(zip(headings, row, strict=True)) for row in rows])
    click.echo()


def _print_components(report: dict[str, Any]) -> None:
    def figures(area: float, sram: float, path: float | None = None, power: float | None = None) -> list[str]:
        areas = [*map(_number, (area - sram, sram, area)), f"{area / report['chip_area_um2']:.1%}"]
        return areas if report["estimated"] else [*areas, _number(path), _number(power, 1)]

    keys = ("area_um2", "sram_area_um2", "critical_path_ps", "power_mw")
    rows = [
        [name, f"{part['instances']:,}", *figures(*(part[key] for key in keys))]
        for name, part in report["components"].items()
    ]
    totals = ("total_area_um2", "sram_area_um2", "critical_path_ps", "total_power_mw")
    cache = report["cache_sram"]["area_um2"]
    rows.append(["Total without the cache's SRAM", "", *figures(*(report[key] for key in totals))])
    rows.append(["The cache's SRAM", "", *figures(cache, cache)])
    rows.append(["Whole chip", "", *figures(report["chip_area_um2"], report["sram_area_um2"] + cache)])
    headings = ("Component", "Instances", "Logic um2", "SRAM um2", "Area um2", "Share", "Path ps", "Power mW")
    how = "Power is the logic's, at 1 GHz with 50% switching."
    how = "Estimated without synthesis; docs/cost.md gives the errors." if report["estimated"] else how
    _print_table(f"{report['config']['dtype']} on ASAP7. {how}", headings[: len(rows[0])], rows)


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
    click.echo(
        f"Both totals leave out the cache's SRAM. Our whole chip takes {report['chip_area_um2']:,.0f} um2."
    )
    click.echo("The tools differ: we use Yosys and OpenSTA, and the paper Design Compiler, on its own")
    click.echo("16 x 16 int8 RTL. Neither includes placement or wires.")


def _print_notes(report: dict[str, Any]) -> None:
    sram = report["cache_sram_bits"]
    click.echo(f"The cache's SRAM has {sram['data']:,} bits of data and {sram['tags']:,} of tags.")
    for name, key in _MEMORIES.items():
        bits, area = report[key]["bits"], report[key]["area_um2"]
        click.echo(f"In the components: {name} SRAM, {bits:,} bits in {area:,.0f} um2.")
    total = report["total_area_with_flip_flop_queues_um2"]
    click.echo(f"  With flip-flops for the queues, the total is {total:,.0f} um2.")
    macro = report["config"]["sram"]
    access = "" if report["estimated"] else f", and reads in {macro['access_ps']} ps"
    click.echo(f"An SRAM macro takes {macro['um2_per_bit']:g} um2 a bit{access}.")
    click.echo(
        "  The defaults are from a sample file, not a real macro. Set sram.um2_per_bit and sram.access_ps."
    )
    if report["max_clock_mhz"]:
        click.echo(f"The longest path allows {report['max_clock_mhz']:,} MHz.")
    for name, part in report["components"].items():
        if (part["critical_path_ps"] or 0) > _ONE_GHZ_PS:
            click.echo(f"  {name} misses 1 GHz, from {part['path_start']} to {part['path_end']}")
    click.echo()


def _synthesised(
    config: "Config", data_bits: int | None, liberty: Path, components: dict[str, list[str]]
) -> tuple["Config", "Cost", dict[str, str]]:
    """The config as it was built, its cost, and the user's classes in it."""
    from segfold.arch.later_links import fitted
    from segfold.cost.synthesis.flow import synthesise
    from segfold.harness.diagnosis import check_hooks
    from segfold.harness.parts.choice import hardware_parts

    parts = hardware_parts(components)
    config = fitted(config, parts.own)
    with parts.blaming(config):
        check_hooks(config, parts)
        return config, synthesise(config, liberty, own=parts.own, data_bits=data_bits), parts.labels()


@click.command("synth")
@component_option
@config_options
@click.option(
    "--liberty",
    envvar="SEGFOLD_LIBERTY",
    show_envvar=True,
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="The folder of ASAP7's RVT TT Liberty files, from siliconcompiler/lambdapdk.",
)
@click.option("--estimate", is_flag=True, help="Give the area at once, from fitted rules. It needs no tools.")
@bus_options("plain", "axi4")
@click.option("--paths", is_flag=True, help="List each component's critical path, gate by gate.")
@json_option
def command(
    components: dict[str, list[str]],
    config_source: str | None,
    overrides: tuple[str, ...],
    liberty: Path | None,
    estimate: bool,
    bus: str,
    data_width: int | None,
    paths: bool,
    as_json: bool,
) -> None:
    """Synthesise the RTL onto ASAP7, for area and, with OpenSTA, timing and power. Or estimate its area."""
    if paths and as_json:
        raise click.UsageError("--paths prints text, so it does not go with --json")
    if estimate and (paths or components):
        lacks = "--paths" if paths else "--component"
        raise click.UsageError(f"{lacks} needs a synthesis, so it does not go with --estimate")
    if not estimate and not liberty:
        raise click.UsageError("give --liberty DIR or SEGFOLD_LIBERTY to synthesise, or use --estimate")
    data_bits = data_bits_of(bus, data_width)
    from segfold.config import load_config
    from segfold.cost.synthesis.report import report_of

    check_outputs()
    config = load_config(config_source, overrides)
    if liberty and not estimate:
        config, cost, own = _synthesised(config, data_bits, liberty, components)
    else:
        from segfold.cost.synthesis.estimate import estimate as estimated_cost

        cost, own = estimated_cost(config, data_bits), {}
    report = report_of(cost, config) | {"own_components": own, "axi_data_bits": data_bits}
    if as_json:
        click.echo(json.dumps(report, indent=2))
    else:
        for name, component in cost.components.items():
            if paths and component.path:
                click.echo(f"The critical path of {name}\n{component.path.report}")
        _print_components(report)
        _print_notes(report)
        if not estimate:
            _print_beside_paper(report)
    if not estimate and not cost.opensta:
        from segfold.cost.synthesis.flow import NO_OPENSTA

        click.echo(NO_OPENSTA, err=as_json)
