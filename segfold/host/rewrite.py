"""The operands as the accelerator gets them, and the way back from its product to the user's."""

from typing import Any, NamedTuple

from segfold.native.compiled import Array


class Rewritten(NamedTuple):
    a: Any
    b: Any
    shape: tuple[int, int]
    """Of the product, with the rows that were split joined again."""
    rows: Array | None = None
    """The row of the product behind each row of `a`, if they were reordered or split."""
    columns: Array | None = None
    """The column of the product behind each column of `b`, if they were reordered."""
    transposed: bool = False
    """Whether the product is the transpose of the user's."""
    panel_width: int | None = None
    """None leaves it to the host's cost model."""
    steps: tuple[str, ...] = ()
    """What preprocessing did, by name."""
    column_offsets: Array | None = None
    """In fixed tiles: what to add to the columns of each row of `a @ b`, before `columns` applies."""
    may_split: bool = True
    """Whether the cost model may split heavy rows."""

    def user_rows(self, rows: Array) -> Array:
        return rows if self.rows is None else self.rows[rows]

    def user_columns(self, columns: Array) -> Array:
        return columns if self.columns is None else self.columns[columns]


def transposed(operands: Rewritten) -> Rewritten:
    """B's transpose times A's, for operands whose rows and columns are still in order."""
    a, b = operands.b.T.tocsr(), operands.a.T.tocsr()
    return operands._replace(a=a, b=b, shape=operands.shape[::-1], transposed=not operands.transposed)
