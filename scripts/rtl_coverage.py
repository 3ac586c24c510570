"""Verilator's line coverage of the whole RTL design, from seeded products that run from memory to memory.

A point is a block or a branch of one module. It is covered once any instance of that module has run it.
"""

import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from scipy import sparse

from segfold.arch.transactions import IN_TILES
from segfold.config import Config, load_config
from segfold.datatypes import Fp32
from segfold.harness.designs.verilated import VerilatedDesign, build_model
from segfold.host import build_job
from segfold.matrices import Operands, load_matrix, prepare
from segfold.verilog.simulate.build import Options
from segfold.verilog.simulate.model import Model
from segfold.verilog.simulate.probe import PROBE
from segfold.verilog.translate.design import design_sources

# The paper's structure, small enough to build in a minute and for its queues and cache to fill.
DESIGN = {
    "array.rows": 4,
    "array.cols": 4,
    "array.scratchpad_depth": 16,
    "array.scratchpad_banks": 2,
    "controller.window": 8,
    "controller.lookahead": 4,
    "multicast.width": 2,
    "cache.size": 1536,
    "cache.ways": 2,
    "cache.line": 64,
    "cache.banks": 4,
    "cache.pointer_size": 1024,
}
# The first matrix is not cut, and the others have three panels.
PANELS = {"host.panel_width": 64}
BUILD = Options(optimize=False, coverage=True)
MATRICES = ("random:60x60,density=0.12,seed=1", "powerlaw:150,degree=4,seed=1", "stencil:12x12,points=9")
MOST_CYCLES = 1_000_000
CORNERS = np.array([0, 1, 3, 0x1FF, 0x1_0000, 0x40_0000, 0x80_0000, 0x3F80_0000, 0x7F7F_FFFF], np.uint32)
SPECIALS = np.array([0x7F80_0000, 0x7FC0_0001, 0x3F80_0001, 0x3F80_0100, 0x3F81_0000], np.uint32)

Point = tuple[str, int, str]


def with_corner_values(matrix: sparse.csr_array, dice: np.random.Generator) -> sparse.csr_array:
    """Zeros, subnormals, infinities and NaN, which `prepare` would drop or refuse."""
    words = dice.choice(np.concatenate([CORNERS, SPECIALS]), matrix.nnz)
    words |= dice.integers(0, 2, matrix.nnz, np.uint32) << 31
    return sparse.csr_array((words.view(np.float32), matrix.indices, matrix.indptr), matrix.shape)


def products(config: Config) -> Iterator[Operands]:
    dice = np.random.default_rng(1)
    for matrix in MATRICES:
        plain = prepare(load_matrix(matrix), dtype=config.dtype, values="pattern")
        if isinstance(config.datatype, Fp32):
            yield replace(plain, a=with_corner_values(plain.a, dice), b=with_corner_values(plain.b, dice))
        else:
            yield plain


def read_points(path: Path) -> Iterator[tuple[Point, int]]:
    for keys, count in re.findall(r"^C '(.*)' (\d+)$", path.read_text(), re.MULTILINE):
        fields = dict(field.split("\x02") for field in keys.split("\x01")[1:])
        if fields["f"] != f"{PROBE}.sv":
            yield (fields["f"], int(fields["l"]), f"{fields['o']} at column {fields['n']}"), int(count)


def run_jobs(operands: Operands, config: Config, model: Model) -> None:
    """The product, and then without a reset the same in tiles, into a buffer that is too small."""
    image = build_job(operands, config)
    design = VerilatedDesign(image.memory, image.job, config, model)
    if design.advance(MOST_CYCLES):
        design.offer(image.job._replace(long_row=IN_TILES, c_lines=design.done().c_lines // 2))
        if design.advance(MOST_CYCLES):
            return
    raise click.ClickException(f"a job did not end in {MOST_CYCLES:,} cycles:\n{design.describe()}")


def measure(config: Config) -> Counter[Point]:
    hits = Counter[Point]()
    with tempfile.TemporaryDirectory() as folder:
        for operands in products(config):
            model = build_model(config, BUILD)
            run_jobs(operands, config, model)
            model.write_coverage(Path(folder, "coverage.dat"))
            for point, count in read_points(Path(folder, "coverage.dat")):
                hits[point] += count
    return hits


@click.command(help=__doc__)
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Change a key of the design.")
@click.option("--at-least", default=95.0, show_default=True, help="Fail below this percentage.")
def main(overrides: tuple[str, ...], at_least: float) -> None:
    config = load_config(load_config("plain", DESIGN | PANELS), overrides)
    hits, sources = measure(config), design_sources(config)
    missed = sorted(point for point, count in hits.items() if not count)
    for file, line, branch in missed:
        print(f"{file}:{line}: {branch}: {sources[file].splitlines()[line - 1].strip()[:80]}")
    percent = 100 * (1 - len(missed) / len(hits))
    print(f"{len(hits) - len(missed)} of {len(hits)} points covered: {percent:.1f}%")
    if percent < at_least:
        raise click.ClickException(f"coverage is below {at_least}%")


if __name__ == "__main__":
    main()
