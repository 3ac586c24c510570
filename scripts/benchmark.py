"""Time the whole `segfold run` command: its first compile, warm runs at CL and FL, and growth with size."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
from doc_blocks import write_block

from segfold.studies.reproduce import markdown_table

RUNS = (
    ["bcspwr06"],
    ["fv1"],
    ["fv1", "--set", "array.rows=8", "--set", "dtype=int8", "--values", "pattern"],
    ["delaunay_n13"],
    ["Franz6"],
    ["ca-CondMat"],
    ["stencil:250x400"],
    ["stencil:1000x1000"],
    ["fv1", "--component", "window=examples/most_rows_first.py:MostRowsCL"],
    ["bcspwr06", "--level", "fl"],
)


def measure(arguments: list[str], cache: str) -> tuple[float, float, dict[str, float]]:
    """Wall seconds, peak megabytes and statistics of one command."""
    command = [sys.executable, "-m", "segfold", "run", *arguments, "--json"]
    start = time.perf_counter()
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        cwd=Path(__file__).parent.parent,
        env=os.environ | {"SEGFOLD_CACHE": cache},
    ) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"`segfold run {' '.join(arguments)}` failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, peak_bytes / 1e6, json.loads(output)


@click.command(help=__doc__)
@click.option(
    "--repeats", type=click.IntRange(1), default=3, show_default=True, help="Report the median run."
)
@click.option("--write", is_flag=True, help="Put the table in docs/results.md.")
def main(repeats: int, write: bool) -> None:
    with tempfile.TemporaryDirectory() as cache:
        seconds, megabytes, _ = measure(["stencil:10x10"], cache)
        rows = [
            ["`stencil:10x10`, with the first compile", "", "", "", "", f"{seconds:.1f}", f"{megabytes:.0f}"]
        ]
        for arguments in RUNS:
            runs = [measure(arguments, cache) for _ in range(repeats)]
            seconds, megabytes, stats = sorted(runs, key=lambda run: run[0])[repeats // 2]
            counts = [stats["macs"], stats["cycles"]]
            counts += [count and round(count / stats["sim_seconds"], -3) for count in counts]
            figures = [f"{count:,.0f}" if count else "" for count in counts]
            rows.append([f"`{' '.join(arguments)}`", *figures, f"{seconds:.1f}", f"{megabytes:.0f}"])
    table = markdown_table(
        [
            "`segfold run`",
            "Products",
            "Cycles",
            "Products/s in the loop",
            "Cycles/s in the loop",
            "Seconds",
            "MB",
        ],
        rows,
    )
    click.echo(table)
    if write:
        write_block("results.md", "speed", table)


if __name__ == "__main__":
    main()
