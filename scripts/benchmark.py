"""Time `segfold run` at every level, in this checkout and, turn by turn, in another commit.

Each tree starts with an empty cache. The timed levels must give the same cycles, counters and bits of C.
"""

import hashlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import click
from doc_blocks import write_block
from headline import write_headline

from segfold.support.manual import markdown_table

ROOT = Path(__file__).resolve().parent.parent
MATRICES = ("fv1", "Franz6", "ca-GrQc", "psse1")
SIZES = ("bcspwr06", "stencil:316x316", "stencil:1000x1000")
LEVELS = {
    "cl": [],
    "rtl": ["--level", "rtl"],
    "window=rtl": ["--refine", "window=rtl"],
    "array=rtl": ["--refine", "array=rtl"],
    "fl": ["--level", "fl"],
    "window=fl": ["--refine", "window=fl"],
    "fl,array=cl": ["--level", "fl", "--refine", "array=cl"],
}
FL_MIXES, FL_MIX_MATRICES = ("window=fl", "fl,array=cl"), ("bcspwr06",)
UNTIMED = ("fl", *FL_MIXES)
HEADER = ("Level", "Matrix", "Products/s", "Cycles/s", "Loop, s", "Command, s", "MB")
# A run this long evens out the machine's noise by itself, and is not repeated.
LONG_SECONDS = 10
# Long enough for a mixed run to be built, and not run in PyMTL3.
FIRST_MATRIX = "stencil:12x12"


class Run(NamedTuple):
    loop: float
    seconds: float
    megabytes: float
    stats: dict[str, Any]


@dataclass(frozen=True)
class Tree:
    """A copy of the package, with a cache of its own in `scratch`."""

    root: Path
    scratch: Path
    settings: Sequence[str]

    def run(self, *arguments: str, limit: float = threading.TIMEOUT_MAX) -> Run | None:
        """None if it takes more than `limit` seconds."""
        command = [sys.executable, "-P", "-m", "segfold", "run", *arguments, *self.settings, "--json"]
        environment = os.environ | {
            "PYTHONPATH": str(self.root),
            "SEGFOLD_CACHE": str(self.scratch / "cache"),
            "PYTHONPYCACHEPREFIX": str(self.scratch / "bytecode"),
            "PYTHONDONTWRITEBYTECODE": "",
        }
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            start = time.perf_counter()
            process = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
            timer = threading.Timer(limit, process.kill)
            timer.start()
            try:
                _, status, usage = os.wait4(process.pid, 0)
            finally:
                timer.cancel()
            seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
            output.seek(0)
            errors.seek(0)
            if process.returncode == -signal.SIGKILL and seconds >= limit:
                return None
            if process.returncode:
                cause = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise click.ClickException(f"`segfold run {' '.join(arguments)}` in {self.root}: {cause}")
            stats = json.load(output)
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Run(stats["sim_seconds"], seconds, peak_bytes / 1e6, stats)

    def result(self, *arguments: str) -> str:
        """A hash of a run's cycles, counters and C, whose file has enough digits for every bit."""
        path = self.scratch / "c.mtx"
        run = self.run(*arguments, "--out", str(path))
        assert run
        counts = json.dumps([run.stats["cycles"], run.stats["counters"]], sort_keys=True)
        return hashlib.sha256(counts.encode() + path.read_bytes()).hexdigest()


def unpack(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit, "--", "segfold"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise click.ClickException(f"cannot read the commit {commit}: {archive.stderr.decode().strip()}")
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def best_of(runs: list[Run]) -> Run:
    """Other work on the machine only ever adds time."""
    return Run(min(run.loop for run in runs), min(run.seconds for run in runs), *runs[0][2:])


def measure(trees: list[Tree], cases: list[list[str]], repeats: int, limit: float) -> Iterator[list[Run]]:
    """Each case in each tree. The second tree drops out once it is over the limit."""
    for arguments in cases:
        runs: list[list[Run]] = [[] for _ in trees]
        for _ in range(repeats):
            for tree, own, most in zip(trees, runs, (threading.TIMEOUT_MAX, limit), strict=False):
                if own and own[0].seconds > LONG_SECONDS:
                    continue
                if run := tree.run(*arguments, limit=most):
                    own.append(run)
                else:
                    trees = trees[:1]
        yield [best_of(own) for own in runs[: len(trees)]]


def figures(runs: list[Run]) -> list[float]:
    """In the order of the table's columns."""
    ours, *theirs = runs
    rates = [(ours.stats[key] or 0) / ours.loop for key in ("macs", "cycles")]
    ratios = [ratio for run in theirs for ratio in (ours.loop / run.loop, ours.seconds / run.seconds)]
    return [*rates, *ours[:3], *(figure for run in theirs for figure in run[:3]), *ratios]


def row(level: str, matrix: str, numbers: Sequence[float], columns: int) -> list[str]:
    """Three significant digits."""
    cells = [f"{float(f'{n:.3g}'):,.0f}" if n >= 100 else f"{n:#.3g}" if n else "" for n in numbers]
    return [f"`{level}`", matrix, *cells, *[""] * (columns - 2 - len(cells))]


@click.command(help=__doc__)
@click.argument("matrices", nargs=-1)
@click.option("--against", metavar="COMMIT", help="Measure this commit too, with the same Python.")
@click.option("--level", "levels", multiple=True, type=click.Choice(list(LEVELS)), help="By default, all.")
@click.option("--set", "keys", multiple=True, metavar="KEY=VALUE", help="Change a key of the design.")
@click.option("--values", default="stored", help="As for `segfold run`.")
@click.option("--repeats", type=click.IntRange(1), default=3, show_default=True, help="Report the least.")
@click.option(
    "--limit",
    type=click.FloatRange(0, 86400, min_open=True),
    default=120,
    show_default=True,
    help="Leave out the rest of a level in COMMIT once a warm run takes more seconds.",
)
@click.option("--write", is_flag=True, help="Put this checkout's figures in docs/results.md and the README.")
def main(
    matrices: tuple[str, ...],
    against: str | None,
    levels: tuple[str, ...],
    keys: tuple[str, ...],
    values: str,
    repeats: int,
    limit: float,
    write: bool,
) -> None:
    if write and (matrices or levels or keys or values != "stored"):
        raise click.UsageError(
            "--write takes the whole benchmark, with no matrices, --level, --set or --values"
        )
    settings, header = [f"--values={values}", *(f"--set={key}" for key in keys)], list(HEADER)
    if against:
        header += [f"Loop at {against}", "Command", "MB", "Loop ratio", "Command ratio"]
    cold, warm, results = [], [], dict[str, tuple[str, str]]()
    with tempfile.TemporaryDirectory() as folder:
        roots = [ROOT, *([unpack(against, Path(folder, "commit"))] if against else [])]
        trees = [Tree(root, Path(folder, str(number)), settings) for number, root in enumerate(roots)]
        for level, flags in LEVELS.items():
            if levels and level not in levels:
                continue
            click.echo(f"Timing {level}", err=True)
            firsts = [tree.run(FIRST_MATRIX, *flags) for tree in trees]
            cold.append([f"`{level}`", *(f"{run.seconds:.0f}" for run in firsts if run)])
            chosen = matrices or (FL_MIX_MATRICES if level in FL_MIXES else MATRICES)
            names = [*chosen, *(SIZES if level == "cl" and not matrices else ())]
            table = [*map(figures, measure(trees, [[name, *flags] for name in names], repeats, limit))]
            rows = list(zip((Path(name).name for name in names), table, strict=True))
            columns = zip(*table[: len(chosen)], strict=False)
            if len(chosen) > 1:
                rows.insert(len(chosen), ("geomean", [geometric_mean(c) if all(c) else 0 for c in columns]))
            warm += [row(level, name, numbers, len(header)) for name, numbers in rows]
            for name in chosen if level not in UNTIMED else ():
                result = trees[0].result(name, *flags)
                first_level, expected = results.setdefault(name, (level, result))
                if result != expected:
                    raise click.ClickException(
                        f"{level} and {first_level} differ on {name}: run `segfold verify`"
                    )
    cold_header = ["Level", "First run, s", *([f"At {against}"] if against else [])]
    click.echo(markdown_table(header, warm) + "\n" + markdown_table(cold_header, cold))
    if write:
        write_block("results.md", "speed", markdown_table(HEADER, (cells[: len(HEADER)] for cells in warm)))
        write_block("results.md", "first run", markdown_table(cold_header[:2], (cells[:2] for cells in cold)))
        write_headline()


if __name__ == "__main__":
    main()
