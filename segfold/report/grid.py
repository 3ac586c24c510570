"""A table with headings, on the terminal."""

from collections.abc import Mapping, Sequence

from rich.console import Console
from rich.table import Table

_NATURAL_WIDTH = 1000


def print_grid(rows: Sequence[Mapping[str, str]], names: int = 1) -> None:
    """Cells by their heading. The first `names` columns are set to the left, and the figures to the right."""
    table = Table(box=None, pad_edge=False)
    for place, heading in enumerate(rows[0]):
        table.add_column(heading, justify="left" if place < names else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row.values())
    # A narrow terminal must not cut digits off.
    Console(highlight=False, markup=False, width=_NATURAL_WIDTH).print(table)
