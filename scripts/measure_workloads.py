"""The speedup of `default` over Spada on networks, multigrid, graphs, large matrices and awkward shapes."""

from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import click
from doc_blocks import write_block
from headline import write_headline
from measure_cycles import bold, host_choices, verified
from workloads import GENERATED, Workload, listed_in

from segfold import load_config
from segfold.errors import SegFoldError
from segfold.harness.agreement import check_levels, choose_levels
from segfold.simulation import run_operands
from segfold.stats import Stats
from segfold.support.manual import markdown_table

CONFIG = load_config("default")


class Measured(NamedTuple):
    workload: Workload
    ours: Stats
    plain: Stats
    spada: Stats

    @property
    def speedup(self) -> float:
        return float(self.spada.cycles / self.ours.cycles)

    @property
    def plain_speedup(self) -> float:
        return float(self.spada.cycles / self.plain.cycles)


def measure(workload: Workload) -> Measured:
    operands = workload.operands(CONFIG)
    if not operands.macs:
        raise click.ClickException(f"{workload.name} has no products, and so no speedup")
    ours, plain, spada = (
        verified(f"{workload.name} on {arch}", run_operands(operands, config, arch=arch).stats)
        for arch, config in (("segfold", CONFIG), ("segfold", load_config("plain")), ("spada", CONFIG))
    )
    return Measured(workload, ours, plain, spada)


def by_kind(runs: Sequence[Measured]) -> dict[str, list[Measured]]:
    kinds: dict[str, list[Measured]] = {}
    for run in runs:
        kinds.setdefault(run.workload.kind, []).append(run)
    return kinds


def workloads_table(runs: Sequence[Measured]) -> str:
    rows = [
        [
            run.workload.kind,
            run.workload.name,
            *(f"{count:,}" for count in (run.ours.macs, run.spada.cycles, run.ours.cycles)),
            f"{run.speedup:.2f}",
            host_choices(run.ours),
            f"{run.plain_speedup:.2f}",
        ]
        for run in runs
    ]
    header = ["Kind", "Workload", "Products", "Spada", "`default`", "Speedup", "What the host chose"]
    return markdown_table([*header, "Speedup with `plain`"], rows)


def kinds_table(runs: Sequence[Measured]) -> str:
    def cells(some: Sequence[Measured]) -> list[str]:
        speedups = [run.speedup for run in some]
        return [
            f"{geometric_mean(speedups):.2f}x",
            f"{min(speedups):.2f}x to {max(speedups):.2f}x",
            f"{sum(speedup < 1 for speedup in speedups)} of {len(some)}",
            f"{geometric_mean(run.plain_speedup for run in some):.2f}x",
        ]

    rows = [[kind, *cells(some)] for kind, some in by_kind(runs).items()] + [["all", *bold(cells(runs))]]
    header = ["Kind", "Speedup over Spada, geomean", "Range", "Slower than Spada"]
    return markdown_table([*header, "If the host chooses nothing"], rows)


def verify_rtl(runs: Sequence[Measured]) -> None:
    for some in by_kind(runs).values():
        workload = min(some, key=lambda run: run.ours.cycles).workload
        for check in check_levels(workload.operands(CONFIG), CONFIG, choose_levels(), with_fl=False):
            line = f"{workload.name}, {check.name}: {check.detail}"
            if not check.ok:
                raise click.ClickException(line)
            click.echo(line)


@click.command(help=__doc__)
@click.option(
    "--folder",
    envvar="SEGFOLD_WORKLOADS",
    show_envvar=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Run the workloads that this folder's workloads.csv lists, and not the generated ones.",
)
@click.option(
    "--verify-rtl", "with_rtl", is_flag=True, help="Hold RTL to CL on the shortest run of each kind."
)
@click.option("--write", is_flag=True, help="Put the tables in docs/results.md and the README.")
def main(folder: Path | None, with_rtl: bool, write: bool) -> None:
    source = "a folder that is not part of this project" if folder else "the script's own generators"
    try:
        runs = [measure(workload) for workload in (listed_in(folder) if folder else GENERATED)]
        tables = {
            "workloads": workloads_table(runs),
            "kinds": f"{kinds_table(runs).strip()}\n\nThese workloads come from {source}.",
        }
        click.echo("\n\n".join(tables.values()))
        if with_rtl:
            verify_rtl(runs)
    except SegFoldError as error:
        raise click.ClickException(str(error)) from error
    if write:
        for block, table in tables.items():
            write_block("results.md", block, table)
        write_headline()


if __name__ == "__main__":
    main()
