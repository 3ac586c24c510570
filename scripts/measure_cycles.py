"""Cycles on the paper's matrices: each preset and Spada, each mechanism, and the host's time."""

import functools
import timeit
from collections.abc import Iterable
from statistics import geometric_mean

import click
import numpy as np
from doc_blocks import write_block
from headline import write_headline

from segfold import load_config, load_matrix, simulate
from segfold.baselines import Spada, run_baseline
from segfold.config.keys import KEYS
from segfold.host import build_job
from segfold.host.verify import verify
from segfold.matrices import PAPER_MATRICES, MatrixUnavailableError, prepare
from segfold.stats import Stats
from segfold.studies.alternating import alternating_product
from segfold.studies.paper.cases import published_table
from segfold.support.manual import markdown_table

PUBLISHED = {row["matrix"]: int(row["segfold"]) for row in published_table("overall")}
MECHANISMS = (
    "array.mapping=zero_offset",
    "array.mapping=ideal",
    "controller.k_order=fixed",
    "controller.window=1",
    "array.scratchpad_banks=1",
    "array.scratchpad_banks=4",
    "array.scratchpad_banks=16",
    "array.scratchpad_depth=256",
    "dram.refresh=false",
    "dram.model=fixed",
    "dram.accounting=authors",
)
RATIOS = ("speedup over Spada", "cycles over published")
NO_FOLDING = "array.spatial_folding=false"
matrix = functools.cache(load_matrix)


def verified(name: str, stats: Stats) -> Stats:
    if not stats.verified:
        raise click.ClickException(f"{name}: {stats.mismatch}")
    return stats


@functools.cache
def run(name: str, *overrides: str, preset: str = "default", arch: str = "segfold") -> Stats:
    return verified(name, simulate(matrix(name), config=load_config(preset, overrides), arch=arch).stats)


def over_spada(names: Iterable[str], *overrides: str, preset: str = "default") -> float:
    return geometric_mean(
        run(name, *overrides, arch="spada").cycles / run(name, *overrides, preset=preset).cycles
        for name in names
    )


def over_published(names: Iterable[str], preset: str) -> float:
    return geometric_mean(
        run(name, preset=preset).cycles / PUBLISHED[name] for name in names if name in PUBLISHED
    )


def cycle_cells(some: list[str], preset: str) -> list[str]:
    published = f"{over_published(some, preset):.2f}" if PUBLISHED.keys() & some else ""
    cycles = f"{run(some[0], preset=preset).cycles:,}" if len(some) == 1 else ""
    return [cycles, f"{over_spada(some, preset=preset):.2f}", published]


def bold(cells: list[str]) -> list[str]:
    return [cell and f"**{cell}**" for cell in cells]


def cycles_table(names: list[str]) -> str:
    rows = [
        [
            name,
            f"{run(name).macs:,}",
            f"{run(name, arch='spada').cycles:,}",
            *cycle_cells([name], "default"),
            *cycle_cells([name], "tuned"),
        ]
        for name in names
    ]
    rows.append(["geomean", "", "", *bold(cycle_cells(names, "default") + cycle_cells(names, "tuned"))])
    return markdown_table(["Matrix", "Products", "Spada", "`default`", *RATIOS, "`tuned`", *RATIOS], rows)


def plain_table(names: list[str]) -> str:
    rows = [[f"`{preset}`", f"{over_spada(names, preset=preset):.2f}"] for preset in ("default", "plain")]
    return markdown_table(["Preset", "Speedup over Spada"], rows)


def tiles_allow(name: str) -> float:
    """The PE rows that a segment reaches, if each k of a tile is sent once."""
    operands, config = prepare(matrix(name), dtype="fp32"), load_config("original")
    rows, ks = operands.a.nonzero()
    segments = -(-np.diff(operands.b.indptr) // config.segment_length)
    _, shared_ks = np.unique([rows // config.array.rows, ks], axis=1)
    return float(segments[ks].sum() / segments[shared_ks].sum())


def original_table(names: list[str]) -> str:
    def cells(some: list[str]) -> list[str]:
        reaches = (
            [
                run(name, preset="original").rows_per_multicast,
                tiles_allow(name),
                run(name).rows_per_multicast,
            ]
            for name in some
        )
        means = [f"{geometric_mean(column):.2f}" for column in zip(*reaches, strict=True)]
        return [*cycle_cells(some, "original"), *means]

    rows = [[name, *cells([name])] for name in names] + [["geomean", *bold(cells(names))]]
    reach = ["PE rows a multicast", "that tiles allow", "with `default`"]
    return markdown_table(["Matrix", "`original`", *RATIOS, *reach], rows)


def differences_table(names: list[str]) -> str:
    """Each key in which the two presets differ, given the other preset's value."""
    presets = {preset: load_config(preset) for preset in ("original", "default")}
    rows = []
    for key in KEYS.values():
        values = [key.spell(key.value_in(config)) for config in presets.values()]
        if len(set(values)) > 1:
            ratios = (
                geometric_mean(
                    run(name, f"{key.name}={value}", preset=preset).cycles / run(name, preset=preset).cycles
                    for name in names
                )
                for preset, value in zip(presets, reversed(values), strict=True)
            )
            rows.append([f"`{key.name}`", *(f"{ratio:.3f}" for ratio in ratios)])
    return markdown_table(
        ["Key", "`original` with `default`'s value", "`default` with `original`'s value"], rows
    )


def timings_table(names: list[str]) -> str:
    ten = [name for name in names if name in PUBLISHED]
    rows = []
    for label, overrides in (("authors", ()), ("current", ("dram.timing=current",))):
        slowdown = geometric_mean(run(name, *overrides).cycles / run(name).cycles for name in names)
        speedups = [f"{over_spada(some, *overrides):.2f}" for some in (names, ten)]
        rows.append([f"`{label}`", f"{slowdown:.2f}", *speedups])
    header = [
        "`dram.timing`",
        "SegFold's cycles",
        f"Speedup over Spada, all {len(names)}",
        "on those of Fig. 8",
    ]
    return markdown_table(header, rows)


def spada_cycles(name: str, height: int) -> int:
    operands = prepare(matrix(name), dtype="fp32")
    done = run_baseline("spada", operands, load_config(), hardware=Spada(height=height))
    if not (verdict := verify(operands, done.c)).ok:
        raise click.ClickException(f"{name}, Spada with height {height}: {verdict.reason}")
    return done.cycles


def heights_table(names: list[str]) -> str:
    heights = [1 << power for power in range(Spada().lanes.bit_length())]
    fixed = {f"fixed at {height}": [spada_cycles(name, height) for name in names] for height in heights}
    choices = {
        "adaptive": [run(name, arch="spada").cycles for name in names],
        **fixed,
        "the best fixed one for each matrix": list(map(min, *fixed.values())),
    }
    rows = []
    for choice, cycles in choices.items():
        speedups = {name: spada / run(name).cycles for name, spada in zip(names, cycles, strict=True)}
        of_figure = (speedup for name, speedup in speedups.items() if name in PUBLISHED)
        means = (f"{geometric_mean(some):.2f}" for some in (speedups.values(), of_figure))
        rows.append([choice, *means, str(sum(speedup > 1 for speedup in speedups.values()))])
    header = [f"Speedup over Spada, all {len(names)}", "on those of Fig. 8", "Matrices that SegFold wins"]
    return markdown_table(["Spada's height", *header], rows)


def mechanisms_table(names: list[str]) -> str:
    rows = []
    for change in MECHANISMS:
        ratios = {name: run(name, change).cycles / run(name).cycles for name in names}
        furthest = max(ratios, key=lambda name: max(ratios[name], 1 / ratios[name]))
        rows.append(
            [f"`{change}`", f"{geometric_mean(ratios.values()):.3f}", f"{ratios[furthest]:.2f} on {furthest}"]
        )
    return markdown_table(["`default` with", "Cycles over `default`", "Furthest from 1"], rows)


def folding_table(names: list[str]) -> str:
    settings = [f"array.scratchpad_banks={banks}" for banks in (8, 1)]
    real = [f"The {len(names)} matrices, in geomean"]
    for banks in settings:
        gain = geometric_mean(run(name, banks, NO_FOLDING).cycles / run(name, banks).cycles for name in names)
        real.append(f"{gain:.3f}; {sum(run(name, banks).loans > 0 for name in names)} of them claim PEs")
    rows = [real]
    for elements, filled in ((128, 28), (8, 28), (128, 14)):
        product = alternating_product(512, elements, filled)
        row = [f"Alternating rows, each from {elements} rows of B with {filled} of the 28 columns"]
        for banks in settings:
            flat, folded = (
                simulate(*product, config=load_config("plain", keys)).stats.cycles
                for keys in ([banks, NO_FOLDING], [banks])
            )
            row.append(f"{flat / folded:.3f}")
        rows.append(row)
    return markdown_table(["Speedup from spatial folding", "With 8 banks", "With 1 bank"], rows)


def host_choices(stats: Stats) -> str:
    """Where the job departs from the plain one."""
    choices = stats.choices
    departures = {
        "transposed": stats.transposed,
        "tiles": choices["dealing"] == "tiles",
        "rows by work": choices["row_order"] == "by_work",
        f"{stats.tiles} panels of {choices['panel_width']:,}": stats.tiles > 1,
        f"heavy rows split: {choices['split_rows']}": choices["split_rows"],
    }
    return ", ".join(name for name, holds in departures.items() if holds) or "nothing"


def host_table(names: list[str]) -> str:
    rows, config = [], load_config()
    for name in names:
        operands, default, tuned = prepare(matrix(name), dtype="fp32"), run(name), run(name, preset="tuned")
        scipy_seconds = min(timeit.repeat(functools.partial(operands.a.dot, operands.b), number=1, repeat=3))
        host_seconds = min(timeit.repeat(functools.partial(build_job, operands, config), number=1, repeat=3))
        times = [f"{1e3 * seconds:,.1f}" for seconds in (scipy_seconds, host_seconds)]
        csr_bytes = 8 * default.nnz_a + 4 * (default.shape_a[0] + 1)
        chosen = [f"{1e3 * tuned.plan_seconds:,.0f}", ", ".join(tuned.preprocessing) or "nothing"]
        rows.append(
            [name, f"{default.dram_bytes['a'] / csr_bytes:.2f}", *times, host_choices(default), *chosen]
        )
    header = [
        "Matrix",
        "A's traffic over its CSR size",
        "SciPy's `a @ b`, ms",
        "`default`, ms",
        "What it chose",
        "`tuned`, ms",
    ]
    return markdown_table([*header, "What `tuned` chose"], rows)


@click.command(help=__doc__)
@click.option("--write", is_flag=True, help="Put the tables in docs/results.md, docs/host.md and the README.")
def main(write: bool) -> None:
    names = []
    for name in sorted(PAPER_MATRICES, key=str.lower):
        try:
            matrix(name)
            names.append(name)
        except MatrixUnavailableError:
            click.echo(f"{name} is missing, and left out", err=True)
    if not PUBLISHED.keys() & names:
        raise click.ClickException("none of the paper's matrices can be had; see docs/matrices.md")
    for page, block, make in (
        ("results.md", "cycles", cycles_table),
        ("results.md", "plain", plain_table),
        ("results.md", "original", original_table),
        ("results.md", "differences", differences_table),
        ("results.md", "timings", timings_table),
        ("results.md", "heights", heights_table),
        ("results.md", "mechanisms", mechanisms_table),
        ("results.md", "folding", folding_table),
        ("host.md", "host", host_table),
    ):
        table = make(names)
        click.echo(table)
        if write:
            write_block(page, block, table)
    if write:
        write_headline()


if __name__ == "__main__":
    main()
