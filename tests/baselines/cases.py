"""Small products that between them reach every corner of the baselines."""

import numpy as np

from segfold.matrices import prepare

# A baseline's cache also gets the bytes of these.
LEAST_OTHER_SRAM = {"array.scratchpad_depth": 0, "cache.pointer_size": 1024}


def random(rows, columns, density, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.integers(1, 128, (rows, columns)) * rng.choice([-1, 1], (rows, columns))
    return values * (rng.random((rows, columns)) < density)


def _with_gaps(seed):
    matrix = random(90, 90, 0.2, seed)
    matrix[:3] = matrix[20:60:2] = matrix[-5:] = matrix[:, 10:50] = 0
    return matrix


def _skewed():
    matrix = random(40, 300, 0.02)
    matrix[7], matrix[8, :129], matrix[30, :128] = 3, -2, 1
    return matrix


CASES = {
    "no rows": (np.zeros((0, 3)), np.ones((3, 2))),
    "no inner dimension": (np.zeros((3, 0)), np.zeros((0, 2))),
    "no columns": (np.ones((3, 2)), np.zeros((2, 0))),
    "A is zero": (np.zeros((5, 4)), np.ones((4, 3))),
    "B is zero": (np.ones((5, 200)), np.zeros((200, 3))),
    "1 x 1": ([[3]], [[-5]]),
    "sums that cancel": ([[1, 1], [2, 0]], [[4, 1], [-4, 1]]),
    "empty rows and columns": (_with_gaps(1), _with_gaps(2)),
    "sparse": (random(300, 200, 0.02), random(200, 250, 0.03, 1)),
    "dense": (random(40, 40, 1), random(40, 40, 1, 1)),
    "rows about 128 long": (_skewed(), random(300, 60, 0.1)),
    "a row of three merge rounds": (random(1, 17_000, 1), random(17_000, 9, 0.2, 1)),
    "a huge column and row": (random(300, 1, 1), random(1, 400, 1, 1)),
}


def operands_of(a, b, dtype="fp32"):
    """For fp32 the values are made fractions, so that sums round."""
    a = np.asarray(a) / 7 if dtype == "fp32" else np.asarray(a)
    return prepare(a, np.asarray(b), dtype=dtype)
