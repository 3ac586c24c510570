"""What a command checks about its outputs before it does any work."""

import itertools
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import click

from segfold.support.files import check_not_inputs, check_writable


def input_files() -> Iterator[str | Path]:
    """The files that the running command reads through the arguments of `segfold.cli.options`."""
    from segfold.cost.energy.table import VARIABLE
    from segfold.matrices.sources import files_of

    given = click.get_current_context().params
    for spec in filter(None, (given.get("a"), given.get("b"))):
        yield from files_of(spec)
    yield from filter(None, (given.get("config_source"), given.get("spec"), os.environ.get(VARIABLE)))
    if given.get("liberty"):
        yield from given["liberty"].glob("*.lib*")
    for component, texts in given.get("components", {}).items():
        from segfold.studies.own_classes import files_of_classes, read_class

        yield from files_of_classes(read_class(component, text.strip(), Path()) for text in texts)


def check_outputs(*paths: Path | None, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse a path that cannot be written or is an input, and a standard output that leads to an input."""
    outputs: list[Path | int] = []
    for path in filter(None, paths):
        check_writable(path)
        outputs.append(path)
    with suppress(AttributeError, OSError):  # It may be closed, or no file at all.
        outputs.append(sys.stdout.fileno())
    check_not_inputs(outputs, itertools.chain(input_files(), inputs))
