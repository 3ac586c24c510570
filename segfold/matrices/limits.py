"""The largest inputs that SegFold takes. Each is checked before the memory for it is allocated."""

from segfold.errors import MatrixError
from segfold.support.machine import usable_memory

MAX_DIMENSION = 50_000_000
# At 8 bytes a nonzero, A, B and C together then fit the accelerator's 32-bit addresses.
MAX_NONZEROS = 150_000_000
MAX_DENSE_CELLS = 2**28
MAX_PRODUCTS = 20_000_000_000
MAX_FILE_BYTES = 8 * 2**30
# For what is held in memory whole: a binary array, or a pipe's content.
MAX_ARRAY_BYTES = 2 * 2**30
MAX_LINE_BYTES = 64 * 2**20
MAX_COMMENT_BYTES = 16 * 2**20
MAX_ARCHIVE_MEMBERS = 10_000
MAX_NESTING = 4

# The peak memory of a warm `segfold run` at CL, which `segfold info` prints and a run must have.
FIXED_BYTES = 200_000_000
BYTES_PER_INPUT_ENTRY = 35
BYTES_PER_OUTPUT_ENTRY = 32
# For each row of A, row of B and column of B, even an empty one: pointers, and the check's scratch space.
BYTES_PER_INDEX = 24
# The least peak of any generator and `prepare`, which is over before the run begins.
BYTES_PER_GENERATED_ENTRY = 50


def check_limit(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise MatrixError(f"{amount:,} {what} are more than the limit of {limit:,}")


def check_size(rows: int, cols: int, nonzeros: int = 0) -> None:
    if min(rows, cols, nonzeros) < 0:
        raise MatrixError(f"a size cannot be negative, but is {min(rows, cols, nonzeros)}")
    check_limit(rows, MAX_DIMENSION, "rows")
    check_limit(cols, MAX_DIMENSION, "columns")
    check_limit(nonzeros, MAX_NONZEROS, "entries")


def check_dense_size(rows: int, cols: int) -> None:
    check_size(rows, cols)
    check_limit(rows * cols, MAX_DENSE_CELLS, "cells of a dense array")


def run_bytes(inputs: int, outputs: int, sides: int) -> int:
    """The memory of a run, given the entries of A and B together, those of C, and M + K + N."""
    entries = BYTES_PER_INPUT_ENTRY * inputs + BYTES_PER_OUTPUT_ENTRY * outputs
    return FIXED_BYTES + entries + BYTES_PER_INDEX * sides


def outputs_that_fit(inputs: int, sides: int) -> int:
    """The most entries of C that this process has memory for. Negative if A and B alone are too large."""
    return (usable_memory().size - run_bytes(inputs, 0, sides)) // BYTES_PER_OUTPUT_ENTRY


def check_memory(needed: int, what: str) -> None:
    size, set_by = usable_memory()
    if needed > size:
        raise MatrixError(
            f"{what} needs about {format_bytes(needed)} of memory, "
            f"and this process may use {format_bytes(size)} ({set_by})"
        )


def check_result_size(inputs: int, least_outputs: int, sides: int, *, in_memory: bool) -> None:
    if least_outputs > MAX_NONZEROS:
        raise MatrixError(f"C would have more entries than the limit of {MAX_NONZEROS:,}")
    if in_memory:
        entries = f"{inputs:,} entries in A and B and at least {least_outputs:,} in C"
        needed = run_bytes(inputs, least_outputs, sides)
        check_memory(needed, f"a run with {sides:,} rows and columns, {entries}")


def check_generated_size(rows: int, cols: int, nonzeros: int) -> None:
    check_size(rows, cols, nonzeros)
    check_memory(FIXED_BYTES + BYTES_PER_GENERATED_ENTRY * nonzeros, f"a matrix of {nonzeros:,} entries")


def format_bytes(size: int) -> str:
    return f"{round(size / 1e6, -1):.0f} MB" if size < 1e9 else f"{size / 1e9:.1f} GB"
