"""Would the component tests catch a bug? Tries seeded one-token mutants of the CL and RTL models.

Each mutant runs in a temporary copy. One that does not build is replaced by the next. See
docs/development.md.
"""

import fnmatch
import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
from mutation.mutants import Mutant, draw, model_files, sites_in
from mutation.report import Row, labelled, read_labels, summary, table
from mutation.trial import CAUGHT, UNBUILT, Laboratory, Outcome

ROOT = Path(__file__).resolve().parent.parent
LABELS = ROOT / "scripts" / "mutation" / "equivalent.toml"


class Results:
    """The outcomes so far, and the tests that are known to pass. A file keeps them for the next run."""

    def __init__(self, path: Path | None, fingerprint: str) -> None:
        self._path, self._fingerprint = path, fingerprint
        self.outcomes: dict[str, Outcome] = {}
        self.confirmed: list[str] = []
        try:
            if path and path.exists():
                stored = json.loads(path.read_text())
                if stored["fingerprint"] != fingerprint:
                    raise click.ClickException(f"{path} is of other sources or options: name a new file")
                self.outcomes = {name: Outcome(*fields) for name, fields in stored["outcomes"].items()}
                self.confirmed = stored["confirmed"]
            self.save()
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise click.ClickException(f"cannot keep the results in {path}: {error}") from error

    def save(self) -> None:
        if self._path:
            stored = {
                "fingerprint": self._fingerprint,
                "outcomes": self.outcomes,
                "confirmed": self.confirmed,
            }
            self._path.write_text(json.dumps(stored, indent=1))


def chosen_files(root: Path, patterns: tuple[str, ...]) -> list[str]:
    files = model_files(root)
    for pattern in patterns:
        if not fnmatch.filter(files, pattern):
            raise click.UsageError(f"--file {pattern} matches no model. An example is 'segfold/rtl/cache*'")
    return [file for file in files if any(fnmatch.fnmatch(file, pattern) for pattern in patterns or "*")]


def named(sites: list[list[Mutant]], names: tuple[str, ...]) -> list[Mutant]:
    mutants = {mutant.name: mutant for site in sites for mutant in site}
    for name in names:
        if name not in mutants:
            raise click.UsageError(f"there is no mutant {name}. Give it as FILE:LINE:COLUMN:NEW, from --list")
    return [mutants[name] for name in dict.fromkeys(names)]


def measure(
    lab: Laboratory, mutants: list[Mutant], count: int, jobs: int, traffic: bool, results: Results
) -> list[Row]:
    """The mutants up to the `count`th that builds, whatever the number of jobs."""

    def row_of(mutant: Mutant) -> Row:
        outcome = results.outcomes.get(mutant.name) or lab.try_mutant(mutant, traffic)
        return Row(mutant, mutant.show(lab.source(mutant)), outcome)

    lab.prepare()
    rows: list[Row] = []
    built = 0
    with ThreadPoolExecutor(jobs) as pool:
        while batch := mutants[len(rows) : len(rows) + count - built]:
            for row in pool.map(row_of, batch):
                rows.append(row)
                built += row.outcome.verdict != UNBUILT
                results.outcomes[row.mutant.name] = row.outcome
                results.save()
                click.echo(f"{built}/{count} {row.outcome.verdict}: {row.mutant.name}", err=True)
    killers = {row.outcome.detail for row in rows if row.outcome.verdict == CAUGHT}
    if unconfirmed := sorted(killers.difference(results.confirmed)):
        click.echo(f"Running the {len(unconfirmed)} tests that caught them on the unchanged models", err=True)
        lab.confirm(unconfirmed)
        results.confirmed += unconfirmed
        results.save()
    return rows


@click.command(help=__doc__)
@click.option("--seed", default=0, show_default=True, help="Decides the mutants.")
@click.option("--count", type=click.IntRange(1), default=80, show_default=True, help="Mutants that build.")
@click.option("--file", "patterns", multiple=True, metavar="GLOB", help="Draw only from these models.")
@click.option("--only", multiple=True, metavar="MUTANT", help="Try this mutant, and draw none.")
@click.option("--list", "lists", is_flag=True, help="Print the mutants, and try none.")
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True, help="Mutants at a time.")
@click.option("--limit", type=click.IntRange(1), default=30, show_default=True, help="CPU seconds per test.")
@click.option(
    "--traffic/--no-traffic", default=True, help="Run survivors in the whole design, as by default."
)
@click.option("--results", type=click.Path(dir_okay=False, path_type=Path), help="Keep and resume from here.")
def main(
    seed: int,
    count: int,
    patterns: tuple[str, ...],
    only: tuple[str, ...],
    lists: bool,
    jobs: int,
    limit: int,
    traffic: bool,
    results: Path | None,
) -> None:
    labels = read_labels(LABELS)
    with tempfile.TemporaryDirectory(prefix="segfold-mutants-") as folder:
        lab = Laboratory(ROOT, Path(folder), limit)
        sites = sites_in(lab.stock, chosen_files(lab.stock, patterns))
        mutants = named(sites, only) if only else draw(sites, seed)
        count = len(mutants) if only else min(count, len(mutants))
        if lists:
            for mutant in mutants[:count]:
                click.echo(f"{mutant.name:<40} {mutant.show(lab.source(mutant))}")
            return
        click.echo(f"Trying {count} mutants of {len(sites):,} tokens", err=True)
        kept = Results(results, f"{lab.fingerprint()} {limit} {traffic}")
        rows = [labelled(row, labels) for row in measure(lab, mutants, count, jobs, traffic, kept)]
    click.echo("\n".join([*table(rows), "", *summary(rows)]))


if __name__ == "__main__":
    main()
