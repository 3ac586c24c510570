"""Finished results on disk, one file each, named after everything that they depend on."""

import functools
import hashlib
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from segfold.baselines.config_keys import values_read
from segfold.config import Config
from segfold.cost.energy.table import load_table
from segfold.errors import SegFoldError
from segfold.matrices import Operands, write_matrix
from segfold.studies.own_classes import Own
from segfold.support.files import atomic_path, check_writable

FORMAT_VERSION = 1
_PACKAGE = Path(__file__).parent.parent
# Presets are left out because a key holds the config's values.
_NO_PART_OF_A_MODEL = ("cli/", "studies/", "report/plots", "config/presets/")


@functools.cache
def code_version(package: Path = _PACKAGE) -> str:
    """A hash of the package's code and data files. Following imports would miss lazy ones, and the data."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*") if path.is_file()):
        litter = name.endswith("~") or any(part.startswith((".", "__pycache__")) for part in name.split("/"))
        if not litter and not name.startswith(_NO_PART_OF_A_MODEL):
            digest.update(name.encode() + hashlib.sha256((package / name).read_bytes()).digest())
    return digest.hexdigest()[:20]


def model_version() -> str:
    """A hash of the code and of the energy table, which may be the user's own."""
    return hashlib.sha256((code_version() + load_table().model_dump_json()).encode()).hexdigest()[:20]


def content_key(operands: Operands) -> str:
    digest = hashlib.sha256()
    matrices = [(operands.a, operands.zeros_dropped_a), (operands.b, operands.zeros_dropped_b)]
    for matrix, zeros in [*matrices, *((given, 0) for given in operands.given or ())]:
        for numbers in ([*matrix.shape, zeros], matrix.indptr, matrix.indices):
            digest.update(np.asarray(numbers, np.int64).tobytes())
        digest.update(matrix.data.tobytes())
    return digest.hexdigest()


def result_key(content: str, arch: str, config: Config, own: Own = (), keeps_c: bool = False) -> str:
    if arch == "segfold":
        values = config.model_dump(exclude={"sram", "baseline"})
    elif any(one.component == "dram" for one in own):
        # A user's memory is given the config, and may read any key.
        values = config.model_dump()
    else:
        values = values_read(arch, config)
    parts = [FORMAT_VERSION, model_version(), content, arch, values, keeps_c]
    parts += [one.identity() for one in sorted(own, key=lambda one: (one.component, one.text))]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


class Store:
    """The folder `results` of an output folder. Both are created."""

    def __init__(self, out: Path) -> None:
        self._folder = out / "results"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SegFoldError(f"cannot create the folder {self._folder}: {error.strerror}") from error
        for folder in (out, self._folder):
            check_writable(folder / "any file")

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.json"

    def get(self, key: str) -> dict[str, Any] | None:
        """The stored statistics. A damaged file counts as none, so its point runs again."""
        try:
            stored = json.loads(self._path(key).read_bytes())
            return dict(stored["stats"]) if stored["format_version"] == FORMAT_VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def c_file(self, key: str) -> Path | None:
        """None if that result has no C, or a damaged one."""
        path = self._path(key).with_suffix(".npz")
        try:
            with zipfile.ZipFile(path) as archive:
                return None if archive.testzip() else path
        except (OSError, EOFError, zipfile.BadZipFile, zlib.error):
            return None

    def put(self, key: str, stats: dict[str, Any], c: Any = None) -> None:
        if c is not None:
            write_matrix(self._path(key).with_suffix(".npz"), c)
        stored = {"format_version": FORMAT_VERSION, "model_version": model_version(), "stats": stats}
        with atomic_path(self._path(key)) as scratch:
            scratch.write_text(json.dumps(stored), encoding="utf-8")
