"""Seeded synthetic matrices. Time and memory grow with the nonzeros, and the values fit int8."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices.canonical import from_entries
from segfold.matrices.limits import check_generated_size, check_result_size, check_size
from segfold.support import progress

_VALUES = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
_DEGREE, _EXPONENT = 8, 2.5
_FORECAST_GROUPS = 4096


def random_matrix(rows: int, cols: int, density: float = 0.01, seed: int = 0) -> sparse.sparray:
    """Exactly round(density x rows x cols) nonzeros, placed uniformly."""
    if not 0 <= density <= 1:
        raise MatrixError(f"density is {density:g}, but must be 0 to 1")
    check_size(rows, cols)
    count = round(density * rows * cols)
    check_generated_size(rows, cols, count)
    rng = np.random.default_rng(seed)
    cells = _distinct_cells(rng, rows * cols, count)
    return from_entries((rows, cols), cells // cols, cells % cols, rng.choice(_VALUES, count))


def stencil_matrix(height: int, width: int, points: int = 5, seed: int = 0) -> sparse.sparray:
    """The Laplacian of a grid: `points` - 1 on the diagonal and -1 for each neighbour. No seed changes it."""
    if points not in (5, 9):
        raise MatrixError(f"points is {points}, but must be 5 or 9")
    size = height * width
    check_generated_size(size, size, size * points)
    steps = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if points == 9 or not (dy and dx)]
    dy, dx = np.array(steps, np.int32).T
    y, x = np.divmod(np.arange(size, dtype=np.int32)[:, None], np.int32(width))
    inside = (y >= -dy) & (y < height - dy) & (x >= -dx) & (x < width - dx)
    cols = ((y + dy) * width + x + dx)[inside]
    values = np.broadcast_to(np.where(dy | dx, -1, points - 1), inside.shape)[inside]
    starts = np.concatenate(([0], np.cumsum(inside.sum(axis=1))), dtype=np.int32)
    return sparse.csr_array((values, cols, starts), shape=(size, size))


def _edge_count(rows: int, cols: int, degree: float, exponent: float) -> int:
    if rows != cols:
        raise MatrixError("a graph is square, so give one size")
    if not 0 <= degree <= rows / 4:
        raise MatrixError(f"degree is {degree:g}, but must be 0 to a quarter of the nodes, {rows / 4:g}")
    if not 2 <= exponent <= 10:
        raise MatrixError(f"exponent is {exponent:g}, but must be 2 to 10")
    check_size(rows, cols)
    count = round(rows * degree / 2)
    check_generated_size(rows, cols, 2 * count)
    return count


def _weights(ranks: NDArray[Any], exponent: float) -> NDArray[np.float64]:
    return np.asarray(ranks ** (-1 / (exponent - 1)))


def powerlaw_matrix(
    rows: int, cols: int, degree: float = _DEGREE, exponent: float = _EXPONENT, seed: int = 0
) -> sparse.sparray:
    """An undirected Chung-Lu graph without loops, with `degree` nonzeros per row on average."""
    count = _edge_count(rows, cols, degree, exponent)
    rng = np.random.default_rng(seed)
    weights = _weights(np.arange(1, rows + 1), exponent)
    # Shuffled, or the hubs would all sit in the first rows.
    chances = rng.permutation(weights / weights.sum())
    edges = np.empty(0, np.int64)
    while len(edges) < count:
        low, high = np.sort(rng.choice(rows, (2, count), p=chances), axis=0)
        drawn = np.setdiff1d(_sorted_set((low * rows + high)[low != high]), edges, assume_unique=True)
        edges = np.concatenate((edges, rng.permutation(drawn)[: count - len(edges)]))
    low, high = np.divmod(edges, rows)
    values = np.tile(rng.choice(_VALUES, count), 2)
    return from_entries((rows, cols), np.concatenate((low, high)), np.concatenate((high, low)), values)


def powerlaw_hub(
    rows: int, cols: int, degree: float = _DEGREE, exponent: float = _EXPONENT, seed: int = 0
) -> tuple[int, int]:
    """Without drawing the graph: its nonzeros, and a length that its longest row has at least.

    The length is 8 standard deviations below the mean, so fewer than one seed in 10^13 falls short.
    """
    count = _edge_count(rows, cols, degree, exponent)
    # Nodes are taken in groups of nearly equal weight, each chance rounded down. The first group is the hub.
    starts = np.unique(np.geomspace(1, rows + 1, _FORECAST_GROUPS).round())
    sizes = np.diff(starts)
    chances = _weights(starts[1:] - 1, exponent) / (sizes @ _weights(starts[:-1], exponent))
    mean = sizes[1:] @ -np.expm1(-2 * count * chances[0] * chances[1:])
    return 2 * count, max(0, int(mean - 8 * math.sqrt(mean)))


def _distinct_cells(rng: np.random.Generator, cells: int, count: int) -> NDArray[np.int64]:
    if count > cells // 8:
        return np.sort(rng.permutation(cells)[:count])
    chosen = np.empty(0, np.int64)
    while len(chosen) < count:
        chosen = _sorted_set(np.concatenate((chosen, rng.integers(cells, size=count - len(chosen)))))
    return chosen


def _sorted_set(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    # np.unique hashes, which is many times slower on millions of distinct numbers.
    numbers = np.sort(numbers)
    return np.compress(np.diff(numbers, prepend=-1) != 0, numbers)


@dataclass(frozen=True)
class _Generator:
    build: Callable[..., sparse.sparray]
    options: dict[str, type]
    example: str


GENERATORS = {
    "random": _Generator(random_matrix, {"density": float, "seed": int}, "1000x500,density=0.01,seed=1"),
    "stencil": _Generator(stencil_matrix, {"points": int, "seed": int}, "100x100,points=5"),
    "powerlaw": _Generator(
        powerlaw_matrix, {"degree": float, "exponent": float, "seed": int}, "5000,degree=8,seed=1"
    ),
}


def generate(kind: str, arguments: str) -> sparse.sparray:
    """Build the matrix for a specification `kind:arguments`, such as `random:1000,density=0.01`."""
    with _parsed(kind, arguments) as (sides, options), progress.task(f"Generating {kind}:{arguments}"):
        return GENERATORS[kind].build(*sides, **options)


def check_before_generating(a: object, b: object, *, in_memory: bool = True) -> None:
    """Refuse a power-law graph times itself, if its hub alone makes C too large.

    A and B are as the user gave them. `prepare` refuses the same, but only once the graph has been drawn.
    """
    if not isinstance(a, str) or os.path.exists(a) or not (b is None or (isinstance(b, str) and b == a)):
        return
    kind, colon, arguments = a.partition(":")
    if colon and kind.lower() == "powerlaw":
        with _parsed("powerlaw", arguments) as (sides, options):
            nonzeros, hub = powerlaw_hub(*sides, **options)
            check_result_size(2 * nonzeros, hub**2, 3 * sides[0], in_memory=in_memory)


@contextmanager
def _parsed(kind: str, arguments: str) -> Iterator[tuple[tuple[int, int], dict[str, Any]]]:
    """Yield the sides and the options. An error in the block names the specification."""
    generator = GENERATORS[kind]
    size, *assignments = (part.strip() for part in arguments.lower().split(","))
    try:
        sides = [_number("the size", side, int) for side in size.split("x", 1)]
        if min(sides) < 1:
            raise MatrixError(f"the size is {size}, but must be at least 1")
        options = _options(generator, assignments)
    except MatrixError as error:
        raise MatrixError(f"{kind}:{arguments}: {error}. Example: {kind}:{generator.example}") from None
    try:
        yield (sides[0], sides[-1]), options
    except MatrixError as error:
        raise MatrixError(f"{kind}:{arguments}: {error}") from None


def _options(generator: _Generator, assignments: list[str]) -> dict[str, Any]:
    options = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        if name not in generator.options:
            raise MatrixError(f"unknown option {name!r}; the options are {', '.join(generator.options)}")
        if name in options:
            raise MatrixError(f"{name} is given twice")
        options[name] = _number(name, text, generator.options[name])
    return options


def _number(name: str, text: str, kind: type) -> Any:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf or (kind is int and not value.is_integer()):
        raise MatrixError(f"{name} is {text!r}, but must be a {'whole ' * (kind is int)}number, 0 or more")
    return kind(text if text.isdecimal() else value)
