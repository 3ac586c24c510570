"""`segfold sweep`: a grid of runs, giving a CSV and plots."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from segfold.cli.options import Command
from segfold.cli.outputs import check_outputs, input_files

_MOST_LISTED = 10
_PROBLEMS = ("failed", "missing")


def sweep_options(command: Command) -> Command:
    """`--out`, `--jobs` and `--scheduler`."""
    command = click.option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, and not in local processes."
    )(command)
    command = click.option(
        "--jobs",
        "-j",
        type=click.IntRange(min=1),
        metavar="N",
        help="Local processes.  [default: one per core]",
    )(command)
    return click.option(
        "--out",
        required=True,
        type=click.Path(file_okay=False, path_type=Path),
        help="The output folder. Points already stored in it are not run again.",
    )(command)


def check_placement(jobs: int | None, scheduler: str | None) -> None:
    if scheduler is not None and not scheduler.strip():
        raise click.UsageError("--scheduler is empty; give an address, or leave it out to run locally")
    if jobs and scheduler:
        raise click.UsageError("--jobs counts local processes, so it does not go with --scheduler")


def report_problems(rows: Sequence[Mapping[str, Any]]) -> None:
    """Print each distinct error once, with the first point that had it."""
    by_error: dict[str, list[Mapping[str, Any]]] = {}
    for row in rows:
        if row["status"] in _PROBLEMS:
            by_error.setdefault(row["error"], []).append(row)
    for error, (first, *others) in list(by_error.items())[:_MOST_LISTED]:
        labels = list(first)[: list(first).index("status")]
        point = " ".join(f"{label}={first[label]}" for label in labels)
        more = f" and {len(others)} more" if others else ""
        click.echo(f"{first['status'].title()}: {point}{more}: {error}", err=True)
    if len(by_error) > _MOST_LISTED:
        click.echo(f"The CSV has {len(by_error) - _MOST_LISTED} more errors.", err=True)


def _parse_area(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
    """In um2."""
    if text is None:
        return None
    from segfold.cost.synthesis.report import UM2_PER_MM2

    plain = unicodedata.normalize("NFKC", text).strip().lower().replace("\N{GREEK SMALL LETTER MU}", "u")
    found = re.fullmatch(r"(.*?)\s*(?:([mu])m\^?2)?", plain)
    with suppress(ValueError):
        if found and 0 < (area := float(found[1])) < math.inf:
            return area * (1 if found[2] == "u" else UM2_PER_MM2)
    raise click.BadParameter(f"{text!r} must be an area above 0, such as 1.5, 1.5mm2 or 1500000um2")


def _fastest(designs: Sequence[Mapping[str, Any]], axes: Iterable[str], limit_um2: float | None) -> str:
    from segfold.config.keys import KEYS, spelled
    from segfold.cost.synthesis.report import UM2_PER_MM2

    best = min(designs, key=lambda design: (design["geomean_cycles"], design["chip_area_um2"]))
    words = [spelled({key: best[key]}) if key in KEYS else f"{key}={best[key]}" for key in ("config", *axes)]
    within = f" within {limit_um2 / UM2_PER_MM2:g} mm2" if limit_um2 else ""
    return (
        f"Fastest of {len(designs):,} designs{within}: {' '.join(words)}\n"
        f"  {best['geomean_cycles']:,.0f} cycles in geomean, and a whole chip of "
        f"{best['chip_area_um2'] / UM2_PER_MM2:.3f} mm2 by {best['area_from']}"
    )


@click.command("sweep")
@click.argument("spec", type=click.Path(dir_okay=False, path_type=Path))
@sweep_options
@click.option(
    "--liberty",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Synthesise each design as `segfold synth` does. Without it, areas are estimated.",
)
@click.option(
    "--max-area",
    metavar="MM2",
    callback=_parse_area,
    help="Run only the designs whose whole chip fits this many mm2, and name the fastest.",
)
def command(
    spec: Path,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    liberty: Path | None,
    max_area: float | None,
) -> None:
    """Run a grid of matrices, architectures and configs, giving a CSV and plots.

    \b
    SPEC is a YAML file in which only `matrices` or `workloads` is required:
      matrices:
        - stencil:100x100
        - data/*.mtx
      workloads:
        galerkin:
          - {name: AP, a: A.mtx, b: P.mtx, repeat: 10}
          - {name: RAP, a: R.mtx, b: "step:AP", repeat: 10}
      architectures: [segfold, spada]
      configs: [default, mine.yaml]
      grid:
        controller.window: [8, 16, 32]
      components:
        window: [stock, my_window:MyWindow]
    """
    check_placement(jobs, scheduler)
    from segfold.studies.spec import read_spec
    from segfold.studies.sweep import run_sweep

    check_outputs()
    read = read_spec(spec)
    rows, designs, run = run_sweep(
        read, out, jobs=jobs, scheduler=scheduler, liberty=liberty, limit_um2=max_area, inputs=input_files()
    )
    report_problems(rows)
    if len(designs) > 1 or (designs and max_area):
        click.echo(_fastest(designs, read.axes, max_area))
    click.echo(f"{run.summary(rows)}. Wrote {out / 'sweep.csv'}")
    if bad := sum(row["status"] in _PROBLEMS for row in rows):
        raise click.ClickException(f"{bad} of {len(rows)} points have no result")
