"""One simulation of a sweep: what is asked for, what a worker is sent, and what comes back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from segfold.config import Config
from segfold.cost.energy.table import CostTable
from segfold.matrices.operands import Operands, Values
from segfold.matrices.sources import files_of
from segfold.studies.own_classes import Own


class Product(NamedTuple):
    """A and B as `segfold run` takes them."""

    a: str
    b: str | None = None
    values: Values = "stored"
    transpose_b: bool = False

    def files(self) -> list[Path]:
        return [file for spec in (self.a, self.b) if spec for file in files_of(spec)]


class Point(NamedTuple):
    product: Product
    arch: str
    config: Config
    own: Own = ()


@dataclass(frozen=True, eq=False)
class Task:
    """A point with its matrices, energy table and user's classes, so that a worker needs no file."""

    key: str
    operands: Operands
    arch: str
    config: Config
    energy_table: CostTable
    code_version: str
    own: Own = ()


class PointResult(NamedTuple):
    status: Literal["ok", "failed", "missing"]
    """`missing` means a SuiteSparse matrix that is neither on disk nor to be downloaded."""
    stats: dict[str, Any] | None = None
    error: str = ""


def failure(error: str) -> PointResult:
    return PointResult("failed", error=error)
