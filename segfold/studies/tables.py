"""Tidy CSV files. They hold no wall time, so two runs give the same bytes."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from segfold.arch.counters import LIMITS, added_counts
from segfold.studies.points import PointResult
from segfold.support.files import atomic_path

Row = dict[str, Any]

_SCALARS = (
    *("cycles", "macs", "macs_per_cycle", "utilisation", "nnz_a", "nnz_b", "nnz_c"),
    *("dram_read_bytes", "dram_write_bytes"),
)
_SEGFOLD_SCALARS = (
    "tiles",
    "b_reuse",
    "displacement",
    "folds",
    "spills",
    "reruns",
    "loans",
    "cache_hit_rate",
    "rows_per_multicast",
)
_TEXT_COLUMNS = ("matrix", "workload", "step", "config", "error")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_FIGURES = r"[\d\s.,:/%$()+-]"
# What a spreadsheet takes for a formula, a number, a date, a time or a truth value.
_NOT_READ_AS_TEXT = re.compile(
    rf"\s*[=+@'-].*|true|false|(?=.*\d)(?:{_FIGURES}+(?:e[+-]?\d+|[ap]m)?|{_FIGURES}*{_MONTH}{_FIGURES}*)",
    re.IGNORECASE | re.DOTALL,
)


def result_columns(result: PointResult) -> Row:
    """The status and the statistics. What an architecture does not report is left out."""
    stats = result.stats or {}
    row: Row = {"status": result.status, **{name: stats.get(name) for name in _SCALARS}}
    row |= stats.get("accuracy") or {}
    if energy := stats.get("energy"):
        row["energy_pj"] = energy["total_pj"]
        row |= {f"energy_{name}_pj": part for name, part in energy["components_pj"].items()}
    if stats.get("lost_cycles"):
        row |= {name: stats.get(name) for name in _SEGFOLD_SCALARS}
        row |= {f"choices.{name}": choice for name, choice in stats.get("choices", {}).items()}
        row["segments"] = stats["counters"]["b_loader"]["slices"]
        row |= {f"{name}_bound_cycles": cycles for name, cycles in stats["lower_bounds"].items()}
        row |= {f"lost_{cause}_cycles": cycles for cause, cycles in stats["lost_cycles"].items()}
        row |= {f"{limit}_cycles": stats["counters"]["window"][f"{limit}_cycles"] for limit in LIMITS}
        row |= {f"starved_{limit}_cycles": part for limit, part in stats.get("starved_cycles", {}).items()}
        row["repeated_macs"] = stats["counters"]["array"]["repeated_macs"]
        row["repeated_cycles"] = stats.get("repeated_cycles")
    for name in stats.get("components", ()):
        added = added_counts(name, stats["counters"][name]).items()
        row |= {f"counters.{name}.{counter}": count for counter, count in added}
    return {**row, "error": result.error}


def _cell(column: str, value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.9g}"
    if column in _TEXT_COLUMNS and isinstance(value, str) and _NOT_READ_AS_TEXT.fullmatch(value):
        return f"'{value}"
    return value


def csv_bytes(rows: Sequence[Mapping[str, object]]) -> bytes:
    """The columns are those of all rows, in order of appearance, with `error` last."""
    columns = sorted(dict.fromkeys(column for row in rows for column in row), key="error".__eq__)
    table = io.StringIO()
    writer = csv.DictWriter(table, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({column: _cell(column, value) for column, value in row.items()} for row in rows)
    text = table.getvalue()
    # Without a byte order mark, Excel reads UTF-8 as a legacy code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(csv_bytes(rows))
