"""Measure claims that fail with `original` again, with one key changed, for docs/reproduction.md.

FOLDER is that of a full `segfold reproduce`, whose results are reused.
"""

from pathlib import Path

import click
from doc_blocks import write_block

from segfold.config import load_config
from segfold.studies.paper.cases import JUDGED, PRESETS, Case
from segfold.studies.paper.claims import judge
from segfold.studies.reproduce import STUDIES, findings_of
from segfold.studies.runner import run_points
from segfold.studies.store import Store
from segfold.studies.tables import Row
from segfold.support.manual import markdown_table

EIGHT_BANKS = "array.scratchpad_banks=8"
CHANGES = {
    "overall": [EIGHT_BANKS],
    "nonsquare": [EIGHT_BANKS],
    "mapping": [EIGHT_BANKS, "array.ipm_write_ports=32"],
    "breakdown": [EIGHT_BANKS],
    "multicast": [EIGHT_BANKS],
    "window": [EIGHT_BANKS],
    "k-order": [EIGHT_BANKS],
}


def changed(case: Case, changes: list[str]) -> Case:
    point = case.points[JUDGED]
    if point.arch == "segfold":
        point = point._replace(config=load_config(point.config, changes))
    return case._replace(points=dict.fromkeys(PRESETS, point))


def claims_with(name: str, changes: list[str], store: Store, jobs: int | None) -> list[Row]:
    cases = [changed(case, changes) for case in STUDIES[name].cases(False)]
    results = run_points([case.points[JUDGED] for case in cases], store, jobs=jobs).results
    if errors := [result.error for result in results.values() if result.status == "failed"]:
        raise click.ClickException(f"{name} with {changes}: {errors[0]}")
    return judge(name, findings_of(STUDIES[name], cases, results), quick=False)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--jobs", "-j", type=click.IntRange(1), help="Processes.  [default: one per core]")
@click.option("--write", is_flag=True, help="Put the table in docs/reproduction.md.")
def main(folder: Path, jobs: int | None, write: bool) -> None:
    store, rows = Store(folder), []
    for name, changes in CHANGES.items():
        plain = claims_with(name, [], store, jobs)
        for change in changes:
            rows += [
                [before["claim"], before["ours"], f"`{change}`", after["ours"], after["holds"]]
                for before, after in zip(plain, claims_with(name, [change], store, jobs), strict=True)
                if before["holds"] == "no" and before["ours"] != after["ours"]
            ]
    table = markdown_table(["Claim", f"`{JUDGED}`", "Change", "With it", "Holds then"], rows)
    click.echo(table)
    if write:
        write_block("reproduction.md", "changes", table)


if __name__ == "__main__":
    main()
