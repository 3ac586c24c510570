"""Compare the baselines with their public simulators, verify them on real matrices, and time them.

The counts in tests/baselines come from runs of sst-elements-with-stonne (commit 6fabf11) and of
tsinghua-ideal/spada-sim (commit b0c7316).
"""

import csv
import functools
import re
import statistics
import sys
import time
from pathlib import Path

import click
import numpy as np
from scipy import sparse

from segfold.baselines import BaselineRun, Flexagon, Spada, run_baseline
from segfold.config import Config
from segfold.config.architectures import BASELINES
from segfold.host.verify import verify
from segfold.matrices import Operands, load_matrix, prepare, read_matrix

Row = dict[str, str]
FLEXAGON_TOLERANCE, SPADA_TOLERANCE, SPADA_GEOMEAN_TOLERANCE = 0.03, 0.25, 0.10
_GENERATED = ("random:512,density=0.2", "random:512,density=1")


def _rows(name: str) -> list[Row]:
    with (Path(__file__).parents[1] / "tests" / "baselines" / name).open() as file:
        return list(csv.DictReader(file))


FLEXAGON_ROWS = _rows("flexagon_reference.csv")
SPADA_ROWS = _rows("spada_reference.csv")


def band(size: int, width: int) -> sparse.csr_array:
    rows = np.repeat(np.arange(size), width)
    return sparse.csr_array((np.ones(len(rows)), (rows, (rows + np.tile(np.arange(width), size)) % size)))


@functools.cache
def _matrix(name: str, folder: Path) -> sparse.csr_array:
    if match := re.fullmatch(r"band\((\d+),(\d+)\)", name):
        return band(int(match[1]), int(match[2]))
    return read_matrix(folder / f"{name}.mtx")


def rerun_flexagon(row: Row, folder: Path) -> BaselineRun:
    b = None if row["b"].endswith("^T") else _matrix(row["b"], folder)
    operands = prepare(_matrix(row["a"], folder), b, dtype="fp32")
    hardware = Flexagon(arrays=1, latency=int(row["latency"]))
    return run_baseline(
        f"flexagon-{row['dataflow']}", operands, Config(), memory="reference", hardware=hardware
    )


def rerun_spada(row: Row, folder: Path) -> BaselineRun:
    lanes = int(row["lanes"])
    hardware = Spada(int(row["pes"]), lanes, height={"spada": None, "ip": 1, "op": lanes}[row["mode"]])
    operands = prepare(_matrix(row["matrix"], folder), dtype="fp32")
    return run_baseline("spada", operands, Config(), memory="reference", hardware=hardware)


def _compare(label: str, ratios: list[float], tolerance: float, geomean_tolerance: float) -> bool:
    geomean = statistics.geometric_mean(ratios)
    holds = max(abs(ratio - 1) for ratio in ratios) <= tolerance and abs(geomean - 1) <= geomean_tolerance
    span = f"{min(ratios):.3f} to {max(ratios):.3f}"
    print(f"{label:26} {len(ratios):3} runs  {span}  geomean {geomean:.3f}{'' if holds else '  outside'}")
    return holds


def check_cycles(folder: Path) -> bool:
    print("Our cycles over the public simulator's")
    holds = True
    for dataflow in ("ip", "op", "gust"):
        rows = [row for row in FLEXAGON_ROWS if row["dataflow"] == dataflow]
        ratios = [rerun_flexagon(row, folder).cycles / int(row["cycles"]) for row in rows]
        holds &= _compare(f"flexagon-{dataflow}", ratios, FLEXAGON_TOLERANCE, FLEXAGON_TOLERANCE)
    for mode, label in (("spada", "adaptive"), ("ip", "height 1"), ("op", "width 1")):
        for pes, lanes in (("2", "8"), ("16", "16")):
            rows = [row for row in SPADA_ROWS if (row["mode"], row["lanes"]) == (mode, lanes)]
            ratios = [rerun_spada(row, folder).cycles / int(row["cycles"]) for row in rows]
            is_close = _compare(
                f"spada {pes} x {lanes}, {label}", ratios, SPADA_TOLERANCE, SPADA_GEOMEAN_TOLERANCE
            )
            # spada-sim's `op` mode also has blocks of its own kind, so it is shown but not required.
            holds &= is_close or mode == "op"
    return holds


def check_products(label: str, inputs: dict[str, Operands]) -> bool:
    print(f"\nWith SegFold's memory, on {label}")
    holds = True
    for arch in BASELINES:
        seconds, verified = 0.0, 0
        for name, operands in inputs.items():
            start = time.process_time()
            result = run_baseline(arch, operands, Config())
            seconds += time.process_time() - start
            verdict = verify(operands, result.c)
            if verdict.ok and result.macs == operands.macs:
                verified += 1
            else:
                print(f"{arch} on {name}: {verdict.reason or 'the count of products is wrong'}")
        rate = sum(operands.macs for operands in inputs.values()) / seconds / 1e6
        print(f"{arch:14} {verified} of {len(inputs)} verify  {seconds:5.2f} CPU s  {rate:4.0f} M products/s")
        holds &= verified == len(inputs)
    return holds


@click.command(help=__doc__)
@click.argument(
    "folder", envvar="SEGFOLD_MATRICES", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
def main(folder: Path) -> None:
    holds = check_cycles(folder)
    real = {
        path.stem: prepare(_matrix(path.stem, folder), dtype="fp32") for path in sorted(folder.glob("*.mtx"))
    }
    holds &= check_products(f"{len(real)} matrices", real)
    for spec in _GENERATED:
        holds &= check_products(spec, {spec: prepare(load_matrix(spec), dtype="fp32")})
    sys.exit(0 if holds else 1)


if __name__ == "__main__":
    main()
