"""The blocks of the manual that are generated."""

import re
import sys
from pathlib import Path

from segfold.errors import SegFoldError
from segfold.support.files import atomic_path


def with_block(page: Path, name: str, body: str) -> str:
    """The page's text, with `body` between `<!-- generated: NAME -->` and `<!-- end -->`."""
    try:
        old = page.read_text(encoding="utf-8")
    except OSError as error:
        raise SegFoldError(f"cannot read {page}: {error.strerror}") from error
    block = re.compile(rf"(<!-- generated: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    new, count = block.subn(lambda match: f"{match[1]}\n{body.strip()}\n\n{match[2]}", old)
    if count != 1:
        raise SegFoldError(f"{page} must have one block `generated: {name}`")
    return new


def rewrite_block(page: Path, name: str, body: str) -> None:
    """For a script, which it ends with a message if the page cannot take the block."""
    try:
        text = with_block(page, name, body)
        with atomic_path(page) as scratch:
            scratch.write_text(text, encoding="utf-8")
    except SegFoldError as error:
        sys.exit(f"Error: {error}")
