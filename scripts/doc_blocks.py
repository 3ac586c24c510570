"""The generated blocks of the manual, which the measuring scripts rewrite."""

from pathlib import Path

from segfold.support.manual import rewrite_block

DOCS = Path(__file__).parent.parent / "docs"


def write_block(page: str, name: str, body: str) -> None:
    """Replace what stands between `<!-- generated: NAME -->` and `<!-- end -->` on a page of docs/."""
    rewrite_block(DOCS / page, name, body)
