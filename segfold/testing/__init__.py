"""Testing your own model of a component. See docs/testing.md."""

import sys
from typing import TYPE_CHECKING, Any

from segfold.errors import ContractError
from segfold.harness.bench import Bench

if TYPE_CHECKING:
    from segfold.testing.suite import component_tests

__all__ = ["Bench", "ContractError", "component_tests"]

if pytest := sys.modules.get("pytest"):
    # By itself, pytest explains a failed assert only in a test file.
    pytest.register_assert_rewrite("segfold.testing.lists", "segfold.testing.comparison")


def __getattr__(name: str) -> Any:
    """Only `component_tests` needs pytest."""
    if name != "component_tests":
        raise AttributeError(f"module 'segfold.testing' has no attribute {name!r}")
    from segfold.testing.suite import component_tests

    return component_tests
