"""The sparsity plots of the report."""

import base64
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
import PIL.Image

from segfold.host.rewrite import Rewritten

_PIXELS = 420
_INK = (23, 58, 110)
_FAINTEST = 0.4
# More borders would hide the matrix.
_MOST_PANELS = 64


@dataclass(frozen=True)
class Plot:
    name: str
    shape: tuple[int, int]
    nnz: int
    png: str
    borders: list[int]
    """The rows above which a line is drawn."""


@dataclass(frozen=True)
class View:
    title: str
    note: str
    plots: list[Plot]


def _png(matrix: Any) -> str:
    """A pixel with any entry is visible, and darker with the logarithm of their number."""
    height, width = (max(1, min(side, _PIXELS)) for side in matrix.shape)
    entries = matrix.tocoo()
    y = entries.row.astype(np.int64) * height // max(1, matrix.shape[0])
    x = entries.col.astype(np.int64) * width // max(1, matrix.shape[1])
    counts = np.bincount(y * width + x, minlength=height * width).reshape(height, width)
    shade = np.log(np.maximum(counts, 1)) / np.log(counts.max()) if counts.max() > 1 else 1
    ink = np.where(counts, _FAINTEST + (1 - _FAINTEST) * shade, 0)
    picture = PIL.Image.fromarray((ink * 15).round().astype(np.uint8))
    picture.putpalette(np.linspace((255, 255, 255), _INK, 16).astype(np.uint8).tobytes())
    file = io.BytesIO()
    picture.save(file, "PNG")
    return base64.b64encode(file.getvalue()).decode()


def _plot(name: str, matrix: Any, panels: int = 1) -> Plot:
    borders = [matrix.shape[0] // panels * i for i in range(1, panels)] if panels <= _MOST_PANELS else []
    return Plot(name, matrix.shape, matrix.nnz, _png(matrix), borders)


def _changes(given: Rewritten, panels: int) -> list[str]:
    changes = {
        "The left operand is Bᵀ, and the right one Aᵀ.": given.transposed,
        "The host reordered or split the left operand's rows.": given.rows is not None,
        "Preprocessing reordered the right operand's columns.": given.columns is not None,
        "Preprocessing cut the product into fixed tiles.": given.column_offsets is not None,
        f"The right operand's {panels:,} column panels lie one below the other.": panels > 1,
    }
    return [sentence for sentence, holds in changes.items() if holds]


def views(a: Any, b: Any, c: Any, given: Rewritten, panels: int) -> list[View]:
    """The user's matrices, and those `given` to the accelerator if they differ. Its B has `panels`."""
    found = [View("As given", "", [_plot("A", a), _plot("B", b), _plot("C", c)])]
    if changes := _changes(given, panels):
        plots = [_plot("Left operand", given.a), _plot("Right operand", given.b, panels)]
        found.append(View("As the accelerator gets them", " ".join(changes), plots))
    return found
