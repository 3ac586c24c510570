"""One simulation of a sweep: what is asked for, what a worker is sent, and what comes back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from segfold.config import Config
from segfold.cost.energy.table import CostTable
from segfold.matrices.operands import Operands, Values
from segfold.matrices.sources import files_of
from segfold.studies.own_classes import Own

STEP = "step:"


class Product(NamedTuple):
    """A and B as `segfold run` takes them."""

    a: str
    b: str | None = None
    values: Values = "stored"
    transpose_b: bool = False
    transpose_a: bool = False

    def files(self) -> list[Path]:
        return [
            file for spec in (self.a, self.b) if spec and not spec.startswith(STEP) for file in files_of(spec)
        ]


class Step(NamedTuple):
    """A product of a workload. An operand `step:NAME` is the C of that earlier step."""

    name: str
    product: Product
    repeat: int = 1

    def sources(self) -> dict[str, str]:
        """The step that gives each such operand, by `a` or `b`."""
        operands = {"a": self.product.a, "b": self.product.b or ""}
        return {side: text.removeprefix(STEP) for side, text in operands.items() if text.startswith(STEP)}


Workload = tuple[Step, ...]


class Point(NamedTuple):
    product: Product
    arch: str
    config: Config
    own: Own = ()
    keeps_c: bool = False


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
    keeps_c: bool = False


class PointResult(NamedTuple):
    status: Literal["ok", "failed", "missing", "too_large"]
    """`missing` is a SuiteSparse matrix that cannot be had, and `too_large` a design over the limit."""
    stats: dict[str, Any] | None = None
    error: str = ""
    c: Any = None
    """For a task that `keeps_c`, on its way from the worker to the store."""
    c_file: Path | None = None
    """And where the store has it."""


def failure(error: str) -> PointResult:
    return PointResult("failed", error=error)
