"""Pick the matrix among the variables that MATLAB or Octave saved."""

from collections.abc import Callable
from typing import NamedTuple

from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices.formats.reading import Reading


class Variable(NamedTuple):
    name: str
    shape: tuple[int, ...]
    is_sparse: bool
    load: Callable[[], sparse.coo_array]


def read_main(variables: list[Variable], kind: str) -> Reading:
    """`kind` names the file, as in "MATLAB 4"."""
    variable = _main([variable for variable in variables if len(variable.shape) == 2], kind)
    if variable.name.rpartition(".")[2] == "edge_index":
        raise MatrixError(f"{variable.name} lists edges and is no matrix; save sparse(i, j, v) in its place")
    return Reading(variable.load(), f"{kind} (the variable {variable.name})")


def _main(found: list[Variable], kind: str) -> Variable:
    # Without its A, what is left of a SuiteSparse problem is right-hand sides and notes.
    found = [each for each in found if each.name == "Problem.A" or not each.name.startswith("Problem.")]
    for candidates in (
        [each for each in found if each.name == "Problem.A"],
        [each for each in found if each.name.rpartition(".")[2] == "A"],
        [each for each in found if each.is_sparse],
        [each for each in found if min(each.shape) > 1],
        found,
    ):
        if len(candidates) == 1:
            return candidates[0]
    if not found:
        raise MatrixError(f"the {kind} file holds no matrix")
    names = ", ".join(each.name for each in found[:5])
    raise MatrixError(f"the {kind} file holds several matrices ({names}); name the one that you want A")
