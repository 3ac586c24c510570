"""The points of each study, with the authors' result for each.

A quick run has generated matrices in place of the real ones, and only small synthetic points.
"""

import csv
import functools
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from segfold.config import Config, load_config
from segfold.config.architectures import BASELINES
from segfold.studies.points import Point, Product

# K is the side of the square matrix that the direction study multiplies by.
TALL_K = {"Franz6": 3016, "Franz8": 7176, "psse1": 11028}
WIDE_K = {"gemat1": 10595, "lp_woodw": 8418, "pcb3000": 7732}
QUICK_TALL_K = {"tall": 400}
QUICK_WIDE_K = {"wide": 1600}
_STAND_INS = {
    "stencil": "stencil:40x40",
    "powerlaw": "powerlaw:1000,degree=6,seed=1",
    "uniform": "random:1000,density=0.005,seed=1",
    "tall": "random:1600x400,density=0.01,seed=1",
    "wide": "random:400x1600,density=0.01,seed=1",
}
_QUICK_SQUARE = ("stencil", "powerlaw", "uniform")

JUDGED, BESIDE = PRESETS = ("original", "default")
"""The claims were made for the paper's machine. Our own design is shown beside it."""
AUTHORS_ACCOUNTING = "segfold-authors-accounting"
MAPPINGS = ("zero_offset", "ipm", "ideal")
BREAKDOWN_STEPS: dict[str, dict[str, Any]] = {
    "base": {
        "array.segment_bc": False,
        "tiling.fixed_tiles": True,
        "array.spatial_folding": False,
        "array.mapping": "zero_offset",
        "controller.window": 1,
    },
    "segment_bc": {"array.segment_bc": True, "tiling.fixed_tiles": False},
    "spatial_folding": {"array.spatial_folding": True},
    "ipm": {"array.mapping": "ipm"},
    "select_a": {"controller.window": 32},
}
WIDTHS = (1, 2, 4, 8, 16)
WINDOWS = (1, 4, 8, 16, 32, 64)
DENSITIES = (0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 1.0)
DENSITY_ARCHITECTURES = ("segfold", "spada", "flexagon-op", "flexagon-gust")
ASYMMETRIC_SIZE = 1024
# For the studies that compare the two directions, between which the host would choose.
_AS_GIVEN = {"host.direction": "given"}


class Case(NamedTuple):
    group: tuple[Any, ...]
    """What is multiplied. The variants of a group are compared with each other."""
    variant: Any
    points: dict[str, Point]
    """By preset."""
    published: float | None


def column_of(name: str, preset: str) -> str:
    """What a table calls that preset's column."""
    return name if preset == JUDGED else f"{name}_with_{preset}"


@functools.cache
def published_table(name: str) -> list[dict[str, Any]]:
    def cell(text: str) -> Any:
        return float(text) if text[:1].isdigit() else text or None

    with (Path(__file__).with_name("published") / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return [{column: cell(text) for column, text in row.items()} for row in csv.DictReader(file)]


def _published(table: str, column: str, **where: Any) -> float | None:
    """The geomean over the authors' seeds, or None where they have no result."""
    rows = [row for row in published_table(table) if all(row[key] == value for key, value in where.items())]
    found = [row[column] for row in rows if row.get(column) is not None]
    return (found[0] if len(found) == 1 else geometric_mean(found)) if found else None


def _names(table: str, quick: bool) -> Iterable[str]:
    return _QUICK_SQUARE if quick else [row["matrix"] for row in published_table(table)]


def _nonsquare(quick: bool) -> dict[str, int]:
    return QUICK_TALL_K | QUICK_WIDE_K if quick else TALL_K | WIDE_K


def _source(name: str) -> str:
    return _STAND_INS.get(name, f"suitesparse:{name}")


def _random(size: int, density: float, seed: int) -> str:
    return f"random:{size},density={density},seed={seed}"


@functools.cache
def _preset(name: str) -> Config:
    """By way of `extends`, so that a file of that name in the current folder cannot take its place."""
    return load_config({"extends": name})


def _points(
    product: Product, settings: dict[str, Any] | None = None, arch: str = "segfold"
) -> dict[str, Point]:
    """Both presets meet the same run of a baseline."""
    if arch != "segfold":
        return dict.fromkeys(PRESETS, Point(product, arch, load_config()))
    return {preset: Point(product, arch, load_config(_preset(preset), settings or {})) for preset in PRESETS}


def _against_baselines(table: str, names: Iterable[str], baselines: Iterable[str]) -> Iterator[Case]:
    for name in names:
        product = Product(_source(name))
        for arch in ("segfold", *baselines):
            published = _published(table, arch.replace("-", "_"), matrix=name)
            yield Case((name,), arch, _points(product, arch=arch), published)
        yield Case((name,), AUTHORS_ACCOUNTING, _points(product, {"dram.accounting": "authors"}), None)


def overall(quick: bool) -> Iterator[Case]:
    return _against_baselines("overall", _names("overall", quick), BASELINES)


def nonsquare(quick: bool) -> Iterator[Case]:
    return _against_baselines("nonsquare", _nonsquare(quick), ["spada"])


def direction(quick: bool) -> Iterator[Case]:
    densities = (0.002, 0.008) if quick else (0.0005, 0.001, 0.002, 0.004, 0.008)
    for (name, k), density in itertools.product(_nonsquare(quick).items(), densities):
        real, square = _source(name), _random(k, density, 2)
        for way, product in enumerate((Product(real, square), Product(square, real, transpose_b=True)), 1):
            published = _published("direction", "cycles", matrix=name, density_s=density, direction=way)
            yield Case((name, density), way, _points(product, _AS_GIVEN), published)


def mapping(quick: bool) -> Iterator[Case]:
    for name, method in itertools.product(_names("mapping", quick), MAPPINGS):
        # The authors ran this study with 16 lanes.
        points = _points(Product(_source(name)), {"array.mapping": method, "multicast.width": 16})
        yield Case((name,), method, points, _published("mapping", method, matrix=name))


def breakdown(quick: bool) -> Iterator[Case]:
    for name in _names("breakdown", quick):
        settings: dict[str, Any] = {}
        for step, added in BREAKDOWN_STEPS.items():
            settings |= added
            points = _points(Product(_source(name)), settings)
            yield Case((name,), step, points, _published("breakdown", step, matrix=name))


def _with_plain_job(point: Point) -> Point:
    """The host's choices would change with the hardware, and hide what that alone does."""
    plain, dealing = _preset("plain"), point.config.controller.dealing
    keys = {f"host.{key}": value for key, value in plain.host.model_dump().items()}
    keys["controller.dealing"] = plain.controller.dealing if dealing == "auto" else dealing
    return point._replace(config=load_config(point.config, keys))


def _sensitivity(quick: bool, table: str, column: str, key: str, values: Iterable[Any]) -> Iterator[Case]:
    for size, density, value in itertools.product((256,) if quick else (256, 512, 1024), (0.05, 0.1), values):
        product = Product(_random(size, density, 1), _random(size, density, 2))
        published = _published(table, "cycles", size=size, density=density, **{column: value})
        points = {name: _with_plain_job(point) for name, point in _points(product, {key: value}).items()}
        yield Case((size, density), value, points, published)


def multicast(quick: bool) -> Iterator[Case]:
    return _sensitivity(quick, "multicast_width", "width", "multicast.width", WIDTHS)


def window(quick: bool) -> Iterator[Case]:
    return _sensitivity(quick, "window_size", "window", "controller.window", WINDOWS)


def k_order(quick: bool) -> Iterator[Case]:
    return _sensitivity(quick, "k_order", "order", "controller.k_order", ("dynamic", "fixed"))


def density(quick: bool) -> Iterator[Case]:
    for size, share in itertools.product((128,) if quick else (128, 256, 384, 512, 768), DENSITIES):
        product = Product(_random(size, share, 1), _random(size, share, 2))
        for arch in DENSITY_ARCHITECTURES:
            published = _published("density_cycles_per_mac", arch.replace("-", "_"), size=size, density=share)
            yield Case((size, share), arch, _points(product, arch=arch), published)


def asymmetric(quick: bool) -> Iterator[Case]:
    densities = (0.001, 0.004, 0.016, 0.064) if quick else [0.001 * 2**step for step in range(9)]
    for low, high in itertools.combinations(densities, 2):
        sparser, denser = (low, _random(ASYMMETRIC_SIZE, low, 1)), (high, _random(ASYMMETRIC_SIZE, high, 2))
        for first, (density_a, a), (density_b, b) in (
            ("sparser", sparser, denser),
            ("denser", denser, sparser),
        ):
            published = _published("asymmetric", "cycles", density_a=density_a, density_b=density_b)
            yield Case((low, high), first, _points(Product(a, b), _AS_GIVEN), published)
