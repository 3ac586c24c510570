"""`segfold reproduce`: the paper's evaluation."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from segfold.cli.outputs import check_outputs, input_files
from segfold.cli.sweep import check_placement, report_problems, sweep_options

_VERDICTS = {"yes": "holds", "no": "fails"}


def _print_claims(claims: Sequence[Mapping[str, Any]]) -> None:
    from rich.console import Console
    from rich.table import Table

    from segfold.studies.paper.cases import PRESETS, column_of

    def cell(claim: Mapping[str, Any], preset: str) -> str:
        verdict = claim[column_of("holds", preset)]
        return f"{claim[column_of('ours', preset)] or '-'}\n{_VERDICTS.get(verdict, verdict)}"

    table = Table("Claim", box=None, pad_edge=False)
    for heading in ("Paper", *PRESETS):
        table.add_column(heading, no_wrap=True)
    for claim in claims:
        table.add_row(claim["claim"], claim["paper"], *(cell(claim, preset) for preset in PRESETS))
    Console(highlight=False, markup=False).print(table)


@click.command("reproduce")
@click.argument("studies", nargs=-1, metavar="[STUDY]...")
@click.option("--quick", is_flag=True, help="Use small generated inputs, and download nothing.")
@sweep_options
def command(
    studies: tuple[str, ...], quick: bool, out: Path, jobs: int | None, scheduler: str | None
) -> None:
    """Rerun the paper's evaluation, and check its claims.

    Each claim is judged on the preset original, the paper's machine, with our own design, default, beside it.

    \b
    Each STUDY gives a CSV, a PDF and a PNG. The default is all of them:
      overall      speedup over Spada and Flexagon (Fig. 8)
      nonsquare    tall and wide matrices (Fig. 9a)
      direction    which operand comes first (Fig. 9b)
      mapping      zero offset, IPM and ideal (Fig. 10)
      breakdown    one mechanism at a time (Fig. 11)
      multicast    multicast width (Fig. 12a)
      window       window size (Fig. 12b)
      k-order      a fixed k order
      density      cycles per product, from sparse to dense
      asymmetric   operands of unequal density

    The paper's matrices are downloaded once, unless SEGFOLD_MATRICES names a folder that has them.
    SEGFOLD_OFFLINE=1 forbids downloads. A matrix that cannot be had is listed as missing.
    """
    check_placement(jobs, scheduler)
    from segfold.studies.reproduce import reproduce

    names = [name.lower().replace("_", "-") for name in studies]
    check_outputs()
    done = reproduce(names, out, quick=quick, jobs=jobs, scheduler=scheduler, inputs=input_files())
    report_problems(done.rows)
    _print_claims(done.claims)
    click.echo("\n".join(["", *done.notes, f"{done.run.summary(done.rows)}. Wrote {out}"]))
    if failed := sum(row["status"] == "failed" for row in done.rows):
        raise click.ClickException(f"{failed} of {len(done.rows)} points failed")
