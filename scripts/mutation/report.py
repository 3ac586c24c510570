"""The table of outcomes, and the share that was caught."""

import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click

from .mutants import Mutant
from .trial import CAUGHT, DIFFERS, UNBUILT, UNDECIDED, Outcome

EQUIVALENT = "equivalent"
Labels = dict[tuple[str, str], str]


class Row(NamedTuple):
    mutant: Mutant
    edit: str
    outcome: Outcome


def read_labels(path: Path) -> Labels:
    """Why a mutant cannot change behaviour, by its name and edit."""
    try:
        labels = tomllib.loads(path.read_text(encoding="utf-8")).get("mutant", [])
        return {(label["name"], label["edit"]): label["why"] for label in labels}
    except (tomllib.TOMLDecodeError, KeyError, TypeError) as error:
        raise click.ClickException(
            f"{path} must list [[mutant]]s with name, edit and why: {error}"
        ) from error


def labelled(row: Row, labels: Labels) -> Row:
    """A label counts only if neither the tests nor the traffic contradict it."""
    why = labels.get((row.mutant.name, row.edit))
    if why and row.outcome.verdict == UNDECIDED:
        return row._replace(outcome=Outcome(EQUIVALENT, why, row.outcome.seconds))
    return row


def table(rows: list[Row]) -> Iterator[str]:
    for verdict in (UNBUILT, CAUGHT, EQUIVALENT, UNDECIDED, DIFFERS):
        for mutant, edit, outcome in sorted(row for row in rows if row.outcome.verdict == verdict):
            yield f"{verdict:<14} {outcome.seconds:>4.0f} s  {mutant.name}"
            yield from (f"{'':<23}{text}" for text in (edit, outcome.detail) if text)


def summary(rows: list[Row]) -> Iterator[str]:
    counts = Counter(row.outcome.verdict for row in rows)
    minutes = sum(row.outcome.seconds for row in rows) / 60
    kinds = ", ".join(f"{counts[verdict]} {verdict}" for verdict in (CAUGHT, DIFFERS, UNDECIDED, EQUIVALENT))
    yield f"{len(rows) - counts[UNBUILT]} mutants in {minutes:.1f} CPU minutes: {kinds}"
    yield f"{counts[UNBUILT]} more did not build"
    if changing := counts[CAUGHT] + counts[DIFFERS] + counts[UNDECIDED]:
        share = counts[CAUGHT] / changing
        yield f"Caught {counts[CAUGHT]} of the {changing} that may change behaviour: {share:.1%}"
