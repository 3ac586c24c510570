"""The generated blocks of the manual, which the measuring scripts rewrite."""

import re
from pathlib import Path

import click

from segfold.support.files import atomic_path

DOCS = Path(__file__).parent.parent / "docs"


def write_block(page: str, name: str, body: str) -> None:
    """Replace what stands between `<!-- generated: NAME -->` and `<!-- end -->` on a page of docs/."""
    block = re.compile(rf"(<!-- generated: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    old = (DOCS / page).read_text(encoding="utf-8")
    new, count = block.subn(lambda match: f"{match[1]}\n{body.strip()}\n\n{match[2]}", old)
    if count != 1:
        raise click.ClickException(f"{page} must have one block `generated: {name}`")
    with atomic_path(DOCS / page) as scratch:
        scratch.write_text(new, encoding="utf-8")
