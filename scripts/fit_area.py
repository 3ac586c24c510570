"""Fit the rules of `segfold synth --estimate` to real syntheses, and measure its errors on others.

area/designs.yaml lists the designs, and area/syntheses.json has what synthesis gave for each. A design that
it lacks is synthesised first, in 2 to 20 minutes of CPU. After a change to the RTL, delete that file.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import yaml
from doc_blocks import write_block
from scipy.optimize import nnls

from segfold import Config, SegFoldError, load_config
from segfold.cost.srams import SramShape
from segfold.cost.synthesis.estimate import FITTED, Weights, estimate
from segfold.cost.synthesis.report import UM2_PER_MM2, Cost
from segfold.cost.synthesis.rules import REGISTER_FILE, Terms, register_file, rules_of
from segfold.support import progress
from segfold.support.files import atomic_path
from segfold.support.manual import markdown_table

DESIGNS = Path(__file__).parent / "area" / "designs.yaml"
SYNTHESES = DESIGNS.with_name("syntheses.json")

Record = dict[str, Any]


class Design(NamedTuple):
    name: str
    config: Config
    data_bits: int | None
    measured: Record


def record_of(cost: Cost) -> Record:
    return {
        "logic_um2": {name: round(part.logic_area_um2, 2) for name, part in sorted(cost.components.items())},
        "sram_um2": round(cost.sram_area_um2 + cost.cache_area_um2, 2),
        "pieces_um2": {
            f"{depth}x{width}": round(um2, 2) for (depth, width), um2 in sorted(cost.pieces.items())
        },
    }


def _write_json(path: Path, entries: Mapping[str, Any]) -> None:
    """A line for each entry."""
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    with atomic_path(path) as scratch:
        scratch.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def designs(role: str, liberty: Path | None = None) -> Iterator[Design]:
    """Those that are `fitted`, or `held_out`. Each new synthesis is stored at once."""
    for name, given in yaml.safe_load(DESIGNS.read_text(encoding="utf-8"))[role].items():
        config = load_config({key: value for key, value in given.items() if key != "axi_data_bits"})
        data_bits = given.get("axi_data_bits")
        records = json.loads(SYNTHESES.read_text(encoding="utf-8")) if SYNTHESES.exists() else {}
        if records.get(name, {}).get("design") != given:
            if not liberty:
                raise click.UsageError(f"{name} must be synthesised: give --liberty, or SEGFOLD_LIBERTY")
            from segfold.cost.synthesis.flow import synthesise

            cost = synthesise(config, liberty, area_only=True, data_bits=data_bits)
            records[name] = {"design": given, **record_of(cost)}
            _write_json(SYNTHESES, records)
        yield Design(name, config, data_bits, records[name])


def _fit_rule(samples: Sequence[tuple[Terms, float]]) -> dict[str, float]:
    """No weight is negative, so nothing shrinks as it grows. It is the relative errors that count."""
    names = list(samples[0][0])
    relative = np.array([[terms[name] / area for name in names] for terms, area in samples])
    scales = relative.max(axis=0)
    if unseen := [name for name, scale in zip(names, scales, strict=True) if not scale]:
        raise click.ClickException(f"no fitted design has the term {unseen[0]}; add one to {DESIGNS.name}")
    weights = nnls(relative / scales, np.ones(len(samples)))[0] / scales
    return {name: float(f"{weight:.4g}") for name, weight in zip(names, weights, strict=True)}


def fit(fitted: Sequence[Design]) -> Weights:
    samples, pieces = defaultdict(list), dict[str, float]()
    for _, config, data_bits, measured in fitted:
        for name, (instances, terms) in rules_of(config, data_bits).items():
            samples[name].append((terms, measured["logic_um2"][name] / instances))
        pieces |= measured["pieces_um2"]
    for shape, area in pieces.items():
        samples[REGISTER_FILE].append((register_file(SramShape(*map(int, shape.split("x")))), area))
    return {name: _fit_rule(own) for name, own in samples.items()}


class Errors(NamedTuple):
    """Each is the estimate over the synthesis, less one."""

    logic: float
    sram: float
    chip: float
    components: dict[str, float]


def errors_of(design: Design, weights: Weights) -> Errors:
    ours, real = record_of(estimate(design.config, design.data_bits, weights)), design.measured
    logic, real_logic = (sum(record["logic_um2"].values()) for record in (ours, real))
    return Errors(
        logic / real_logic - 1,
        ours["sram_um2"] / real["sram_um2"] - 1,
        (logic + ours["sram_um2"]) / (real_logic + real["sram_um2"]) - 1,
        # A component of under 1% can be far off without mattering.
        {
            name: ours["logic_um2"][name] / um2 - 1
            for name, um2 in real["logic_um2"].items()
            if um2 > real_logic / 100
        },
    )


def _row(design: Design, weights: Weights) -> list[str]:
    errors, real = errors_of(design, weights), design.measured
    worst = max(errors.components, key=lambda name: abs(errors.components[name]))
    return [
        design.name,
        f"{sum(real['logic_um2'].values()) / UM2_PER_MM2:.3f}",
        f"{errors.logic:+.1%}",
        f"{real['sram_um2'] / UM2_PER_MM2:.3f}",
        f"{errors.sram:+.1%}",
        f"{errors.chip:+.1%}",
        f"`{worst}` {errors.components[worst]:+.0%}",
    ]


def error_table(fitted: Sequence[Design], held_out: Sequence[Design], weights: Weights) -> str:
    header = ["Design", "Logic, mm²", "Error", "SRAM, mm²", "Error", "Whole chip's error", "Worst component"]
    own = [errors_of(design, weights).logic for design in fitted]
    return (
        markdown_table(header, [_row(design, weights) for design in held_out])
        + f"\nOn the {len(fitted)} designs of the fit itself, "
        + f"the logic's error is {min(own):+.1%} to {max(own):+.1%}.\n"
    )


@click.command(help=__doc__)
@click.option(
    "--liberty", envvar="SEGFOLD_LIBERTY", type=click.Path(path_type=Path), help="As for `segfold synth`."
)
@click.option("--write", is_flag=True, help="Put the weights in the package, and the errors in docs/cost.md.")
def main(liberty: Path | None, write: bool) -> None:
    try:
        with progress.showing():
            fitted, held_out = (list(designs(role, liberty)) for role in ("fitted", "held_out"))
    except SegFoldError as error:
        raise click.ClickException(str(error)) from error
    weights = fit(fitted)
    click.echo(table := error_table(fitted, held_out, weights))
    if write:
        _write_json(FITTED, weights)
        write_block("cost.md", "estimate", table)


if __name__ == "__main__":
    main()
