"""`segfold info`: the size of a product, and what simulating it would cost."""

import json
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from segfold.cli.options import OPERANDS_HELP, format_option, json_option, load_matrices, operand_arguments
from segfold.cli.outputs import check_outputs

if TYPE_CHECKING:
    from scipy import sparse

    from segfold.matrices import Operands

FORMAT_VERSION = 1


class _Cost(NamedTuple):
    """A linear model of one warm `segfold run` at CL with the preset `default`."""

    fixed: float
    per_product: float
    per_input_nonzero: float
    per_output_nonzero: float
    per_index: float

    def of(self, products: int, inputs: int, outputs: int, sides: int) -> float:
        return (
            self.fixed
            + self.per_product * products
            + self.per_input_nonzero * inputs
            + self.per_output_nonzero * outputs
            + self.per_index * sides
        )


# Rough figures for one core of an AMD EPYC. They are advice to the user, and enter no result.
_SECONDS = _Cost(fixed=0.5, per_product=2e-8, per_input_nonzero=5e-7, per_output_nonzero=3e-7, per_index=6e-8)


@click.command("info", epilog=OPERANDS_HELP)
@operand_arguments
@format_option
@json_option
def command(a: str, b: str | None, format: str | None, as_json: bool) -> None:
    """Describe A, B and their product, and estimate a run's time and memory."""
    from segfold.matrices import prepare
    from segfold.matrices.generators import check_before_generating

    check_outputs()
    check_before_generating(a, b, in_memory=False)
    left, right = load_matrices(a, b, format, as_json)
    # Only the structure counts here, so values that a run would refuse are reported and not an error.
    summary = _summarise(prepare(left, right, dtype="fp32", values="pattern", in_memory=False))
    summary["value_problems"] = _value_problems(left, right)
    if as_json:
        click.echo(json.dumps(summary, indent=2))
    else:
        _print(summary, a, b)


def _summarise(operands: "Operands") -> dict[str, Any]:
    from segfold.matrices.limits import run_bytes
    from segfold.matrices.product import count_nonzeros

    a, b = operands.a, operands.b
    nnz_c = count_nonzeros(a, b)
    size = (a.nnz + b.nnz, nnz_c, a.shape[0] + sum(b.shape))
    return {
        "format_version": FORMAT_VERSION,
        "a": _describe(a, operands.zeros_dropped_a),
        "b": _describe(b, operands.zeros_dropped_b),
        "c": {"shape": [a.shape[0], b.shape[1]], "nnz": nnz_c},
        "macs": operands.macs,
        "estimated_seconds": round(_SECONDS.of(operands.macs, *size), 1),
        "estimated_memory_bytes": run_bytes(*size),
    }


def _describe(matrix: "sparse.csr_array", zeros_dropped: int) -> dict[str, Any]:
    import numpy as np

    lengths = np.diff(matrix.indptr)
    return {
        "shape": list(matrix.shape),
        "nnz": matrix.nnz,
        "zeros_dropped": zeros_dropped,
        "empty_rows": int(np.count_nonzero(lengths == 0)),
        "row_length": {
            name: statistic(lengths).item() if len(lengths) else 0
            for name, statistic in (
                ("min", np.min),
                ("median", np.median),
                ("mean", np.mean),
                ("max", np.max),
            )
        },
    }


def _value_problems(a: Any, b: Any) -> dict[str, str | None]:
    """For each datapath type, why it refuses the stored values, or None."""
    from segfold.datatypes.names import NAMES
    from segfold.errors import MatrixError
    from segfold.matrices import prepare

    problems: dict[str, str | None] = {}
    for dtype in NAMES:
        try:
            # The widest format's warnings are enough: a narrow one loses digits of most matrices.
            with warnings.catch_warnings(action="ignore" if problems else None):
                prepare(a, b, dtype=dtype, in_memory=False)
            problems[dtype] = None
        except MatrixError as error:
            problems[dtype] = str(error)
    return problems


def _print(summary: dict[str, Any], a: str, b: str | None) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    from segfold.matrices.limits import format_bytes

    inputs = [summary["a"], summary["b"]]
    matrices = [*inputs, summary["c"]]
    table = Table(
        "", *(Column(name, justify="right", overflow="fold") for name in "ABC"), box=None, pad_edge=False
    )
    table.add_row("shape", *("{:,} x {:,}".format(*matrix["shape"]) for matrix in matrices))
    table.add_row("nonzeros", *(f"{matrix['nnz']:,}" for matrix in matrices))
    table.add_row("density", *(f"{m['nnz'] / max(m['shape'][0] * m['shape'][1], 1):.3g}" for m in matrices))
    table.add_row("stored zeros dropped", *(f"{matrix['zeros_dropped']:,}" for matrix in inputs))
    table.add_row("empty rows", *(f"{matrix['empty_rows']:,}" for matrix in inputs))
    for name in inputs[0]["row_length"]:
        table.add_row(f"row length, {name}", *(f"{round(m['row_length'][name], 1):,.10g}" for m in inputs))
    click.echo(f"A = {click.format_filename(a)}\nB = {click.format_filename(b or 'A transposed')}\n")
    Console(highlight=False, markup=False).print(table)
    click.echo(f"\nProducts: {summary['macs']:,}")
    problems = summary["value_problems"]
    fitting = [dtype for dtype, problem in problems.items() if problem is None]
    click.echo(f"Values: fit {', '.join(fitting)}" if fitting else f"Values: {next(iter(problems.values()))}")
    click.echo(
        f"Estimated run at CL: about {_duration(summary['estimated_seconds'])} "
        f"and {format_bytes(summary['estimated_memory_bytes'])}, once compiled"
    )


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
