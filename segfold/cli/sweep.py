"""`segfold sweep`: a grid of runs, giving a CSV and plots."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from segfold.cli.options import Command
from segfold.cli.outputs import check_outputs, input_files

_MOST_LISTED = 10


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
        if row["status"] != "ok":
            by_error.setdefault(row["error"], []).append(row)
    for error, (first, *others) in list(by_error.items())[:_MOST_LISTED]:
        labels = list(first)[: list(first).index("status")]
        point = " ".join(f"{label}={first[label]}" for label in labels)
        more = f" and {len(others)} more" if others else ""
        click.echo(f"{first['status'].title()}: {point}{more}: {error}", err=True)
    if len(by_error) > _MOST_LISTED:
        click.echo(f"The CSV has {len(by_error) - _MOST_LISTED} more errors.", err=True)


@click.command("sweep")
@click.argument("spec", type=click.Path(dir_okay=False, path_type=Path))
@sweep_options
@click.option(
    "--liberty",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Synthesise each design as `segfold synth` does, and plot cycles against area.",
)
def command(spec: Path, out: Path, jobs: int | None, scheduler: str | None, liberty: Path | None) -> None:
    """Run a grid of matrices, architectures and configs, giving a CSV and plots.

    \b
    SPEC is a YAML file in which only `matrices` is required:
      matrices:
        - stencil:100x100
        - data/*.mtx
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
    rows, run = run_sweep(
        read_spec(spec), out, jobs=jobs, scheduler=scheduler, liberty=liberty, inputs=input_files()
    )
    report_problems(rows)
    click.echo(f"{run.summary(rows)}. Wrote {out / 'sweep.csv'}")
    if bad := sum(row["status"] != "ok" for row in rows):
        raise click.ClickException(f"{bad} of {len(rows)} points have no result")
