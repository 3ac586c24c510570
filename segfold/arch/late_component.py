"""A base for PyMTL3 components whose classes are of use without PyMTL3, which is slow to import."""

import sys
from typing import TYPE_CHECKING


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
    """A subclass of PyMTL3's Component from its first instance on, or at once if PyMTL3 is imported."""


if "pymtl3" in sys.modules:
    _join_pymtl()
