"""Calling compiled code once a cycle."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def runner(step: Any, *state: Any) -> Callable[[int], bool]:
    """`step(*state, cycles)` as a function of `cycles`, compiled now.

    Numba would work out the arguments' types in every call, which takes far longer than a cycle does.
    """
    if not numba.config.DISABLE_JIT:
        step = step.compile(tuple(map(numba.typeof, (*state, 0))))
    return partial(step, *state)
