"""A base for PyMTL3 components whose classes are of use without PyMTL3, which is slow to import."""

import sys
from importlib.machinery import PathFinder
from types import ModuleType
from typing import TYPE_CHECKING, Any


def _join_pymtl() -> None:
    from pymtl3 import Component

    LateComponent.__bases__ = (Component,)


if TYPE_CHECKING:
    from pymtl3 import Component as _StandIn
else:

    class _StandIn:
        def __new__(cls, *arguments, **keywords):
            _join_pymtl()
            return super(LateComponent, cls).__new__(cls, *arguments, **keywords)


class LateComponent(_StandIn):
    """A subclass of PyMTL3's Component from the moment that PyMTL3 is imported. An instance imports it."""


class _PyMTLFinder:
    """Finds PyMTL3 as Python would, and joins it once it has loaded. `issubclass` offers no other hook."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        spec: Any = PathFinder.find_spec(name, path, target) if name == "pymtl3" else None
        if spec:
            execute = spec.loader.exec_module

            def execute_and_join(module: ModuleType) -> None:
                execute(module)
                _join_pymtl()

            spec.loader.exec_module = execute_and_join
        return spec


if "pymtl3" in sys.modules:
    _join_pymtl()
else:
    sys.meta_path.insert(0, _PyMTLFinder())
