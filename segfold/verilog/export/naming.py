"""`--prefix`: other names for an export's modules and packages, so that two can be in one design."""

import re
from collections.abc import Mapping

from segfold.errors import SegFoldError

STOCK_PREFIX = "segfold"
# Verilator spells two underscores in a row otherwise in C++.
_PREFIX = re.compile(r"[A-Za-z][A-Za-z0-9]*(?:_[A-Za-z0-9]+)*")
# Verilator shortens names of 128 characters and more.
_LONGEST = 32
_VERILOG_SUFFIXES = (".v", ".sv", ".vlt")
_IN_VERILOG = re.compile(rf"\b{STOCK_PREFIX}(?=_)")
# The driver keeps its names, since one build of it serves every export.
_ELSEWHERE = re.compile(rf"{STOCK_PREFIX}(?=_axi\b|_tlm)")


def check_prefix(prefix: str) -> None:
    if not _PREFIX.fullmatch(prefix) or len(prefix) > _LONGEST:
        raise SegFoldError(
            f"the prefix {prefix!r} must be up to {_LONGEST} letters and digits that begin with a letter, "
            "with single underscores between them"
        )


def renamed(name: str, prefix: str) -> str:
    """A module's name, or Verilog that has some."""
    return _IN_VERILOG.sub(prefix, name)


def with_prefix(files: Mapping[str, str], prefix: str) -> dict[str, str]:
    """In their paths and their texts."""
    result = {}
    for path, text in files.items():
        names = _IN_VERILOG if path.endswith(_VERILOG_SUFFIXES) else _ELSEWHERE
        result[names.sub(prefix, path)] = text if path.startswith("driver/") else names.sub(prefix, text)
    return result
