"""Refresh the tables and charts of docs/reproduction.md from the output of a full `segfold reproduce`."""

import csv
import re
from itertools import pairwise
from pathlib import Path
from statistics import geometric_mean

import click
from doc_blocks import DOCS, write_block
from headline import write_headline
from PIL import Image

from segfold.studies.paper.cases import BREAKDOWN_STEPS, JUDGED, PRESETS, column_of
from segfold.studies.reproduce import STUDIES
from segfold.support.files import atomic_path
from segfold.support.manual import markdown_table

# Enough for flat colours and smooth text, at a third of the bytes.
PALETTE_COLOURS = 128


def read_rows(path: Path) -> list[dict[str, str]]:
    if not path.is_file():
        raise click.ClickException(f"{path} does not exist; run `segfold reproduce --out {path.parent}`")
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def cycles_table(folder: Path) -> str:
    """Spada and `original` against their published counts, on the matrices of Fig. 8 and 9a."""
    runs = {
        (row["matrix"], row["arch"]): row
        for study in ("overall", "nonsquare")
        for row in read_rows(folder / f"{study}.csv")
        if row["status"] == "ok"
    }
    rows, shares = [], []
    for matrix in dict.fromkeys(matrix for matrix, _ in runs):
        spada, segfold = runs[matrix, "spada"], runs[matrix, "segfold"]
        shares.append([int(run["cycles"]) / float(run["published_cycles"]) for run in (spada, segfold)])
        spills = int(segfold["spills"]) / int(segfold["macs"])
        rows.append([matrix, *(f"{share:.2f}" for share in (*shares[-1], spills))])
    rows.append(["geomean", *(f"{geometric_mean(column):.2f}" for column in zip(*shares, strict=True)), ""])
    header = ["Matrix", "Our Spada's cycles over published", f"`{JUDGED}`'s", "Its spills per product"]
    return markdown_table(header, rows)


def steps_table(folder: Path) -> str:
    """What each step of the breakdown gains over the one before."""
    runs = [row for row in read_rows(folder / "breakdown.csv") if not row["error"]]
    columns = {"Published gain": "published_cycles"}
    columns |= {f"`{preset}`": column_of("cycles", preset) for preset in PRESETS}
    columns[f"Segments of `{JUDGED}`, before over after"] = "segments"

    def mean(step: str, column: str) -> float:
        return geometric_mean(float(row[column]) for row in runs if row["step"] == step)

    rows = [
        [f"`{step}`", *(f"{mean(before, column) / mean(step, column):.2f}x" for column in columns.values())]
        for before, step in pairwise(BREAKDOWN_STEPS)
    ]
    return markdown_table(["Step", *columns], rows)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    claims = read_rows(folder / "claims.csv")
    judged = {claim["study"] for claim in claims if claim["holds"] in ("yes", "no")}
    if lacking := [name for name in STUDIES if name not in judged]:
        raise click.ClickException(f"{folder} is not from a full run: no verdict on {', '.join(lacking)}")
    old = (DOCS / "reproduction.md").read_text(encoding="utf-8")
    write_block("reproduction.md", "claims", (folder / "claims.md").read_text(encoding="utf-8"))
    write_block("reproduction.md", "cycles", cycles_table(folder))
    write_block("reproduction.md", "steps", steps_table(folder))
    write_headline()
    for name in re.findall(r"\(images/([\w-]+\.png)\)", old):
        with Image.open(folder / name) as image, atomic_path(DOCS / "images" / name) as scratch:
            image.convert("RGB").quantize(PALETTE_COLOURS).save(scratch, optimize=True)
    for claim in claims:
        verdicts = [claim[column_of("holds", preset)] for preset in PRESETS]
        if not re.search(
            rf"\| {re.escape(claim['claim'])} \|.*\| {verdicts[0]} \|.*\| {verdicts[1]} \|", old
        ):
            click.echo(f"New verdict, so check the prose: {claim['claim']}: {', '.join(verdicts)}")


if __name__ == "__main__":
    main()
