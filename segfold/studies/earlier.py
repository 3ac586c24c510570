"""What an earlier study left in the output folder: kept if it would be lost, and never mixed with the new."""

import csv
import io
import itertools
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from segfold.errors import SegFoldError
from segfold.studies.tables import Row, csv_bytes
from segfold.support import progress


def _parse(content: bytes) -> tuple[list[str], list[dict[str, str]]]:
    reader = csv.DictReader(io.StringIO(content.decode("utf-8-sig", "replace"), newline=""))
    try:
        return list(reader.fieldnames or ()), list(reader)
    except csv.Error:
        return [], []


def _read(table: Path) -> tuple[list[str], list[dict[str, str]]]:
    try:
        return _parse(table.read_bytes())
    except OSError:
        return [], []


def columns_of(table: Path) -> list[str]:
    """Empty if there is no such table."""
    return _read(table)[0]


def values_of(table: Path, column: str) -> set[str | None]:
    return {row.get(column) for row in _read(table)[1]}


def would_lose(table: Path, rows: Sequence[Row]) -> bool:
    """Whether the file holds a result that `rows` lack, or is no table of results at all."""
    columns, old = _read(table)
    if not old:
        return table.is_file()
    new = {tuple(row.get(column) for column in columns) for row in _parse(csv_bytes(rows))[1]}
    results = (row for row in old if row.get("status") not in ("failed", "missing", "too_large"))
    return any(tuple(row[column] for column in columns) not in new for row in results)


def keep_copies(out: Path, paths: Iterable[Path]) -> None:
    """Copy those of the files that exist to a new folder `earlier/N`, and say so."""
    if not (found := [path for path in paths if path.is_file()]):
        return
    folder = next(path for n in itertools.count(1) if not (path := out / "earlier" / str(n)).exists())
    try:
        folder.mkdir(parents=True)
        for path in found:
            shutil.copy2(path, folder)
    except OSError as error:
        raise SegFoldError(f"cannot keep the earlier results in {folder}: {error.strerror}") from error
    progress.note(f"{out} held other results, which are now in {folder}")
