"""Markdown tables, and the blocks of the manual that are generated."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from segfold.errors import SegFoldError
from segfold.support.files import atomic_path


def markdown_table(header: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))


def split_at_block(page: Path, name: str) -> list[str]:
    """The page's text before, between and after `<!-- generated: NAME -->` and `<!-- end -->`."""
    try:
        text = page.read_text(encoding="utf-8")
    except OSError as error:
        raise SegFoldError(f"cannot read {page}: {error.strerror}") from error
    block = rf"(?<=<!-- generated: {re.escape(name)} -->\n)(.*?)(?=<!-- end -->)"
    if len(parts := re.split(block, text, flags=re.DOTALL)) != 3:
        raise SegFoldError(f"{page} must have one block `generated: {name}`")
    return parts


def with_block(page: Path, name: str, body: str) -> str:
    """The page's text, with `body` in that block."""
    before, _, after = split_at_block(page, name)
    return f"{before}\n{body.strip()}\n\n{after}"


def rewrite_block(page: Path, name: str, body: str) -> None:
    """For a script, which it ends with a message if the page cannot take the block."""
    try:
        text = with_block(page, name, body)
        with atomic_path(page) as scratch:
            scratch.write_text(text, encoding="utf-8")
    except SegFoldError as error:
        sys.exit(f"Error: {error}")
