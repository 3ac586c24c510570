"""The generated blocks of the manual, which the measuring scripts rewrite."""

from pathlib import Path

import click

from segfold.errors import SegFoldError
from segfold.support.manual import rewrite_block, split_at_block

DOCS = Path(__file__).parent.parent / "docs"


def read_block(page: str, name: str) -> str:
    try:
        return split_at_block(DOCS / page, name)[1].strip()
    except SegFoldError as error:
        raise click.ClickException(str(error)) from error


def read_table(page: str, name: str) -> list[list[str]]:
    """The cells of a block's first table, with its header first."""
    lines = read_block(page, name).partition("\n\n")[0].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[:1] + lines[2:]]


def read_row(page: str, name: str, *first_cells: str) -> dict[str, str]:
    """The row of that table that starts with these cells, by the heading of each column."""
    header, *rows = read_table(page, name)
    for row in rows:
        if row[: len(first_cells)] == list(first_cells):
            return dict(zip(header, row, strict=True))
    raise click.ClickException(f"the block `{name}` of {page} has no row {' | '.join(first_cells)}")


def write_block(page: str, name: str, body: str) -> None:
    rewrite_block(DOCS / page, name, body)
