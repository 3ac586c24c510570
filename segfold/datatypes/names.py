"""From what the key `dtype` holds to its `Datatype`: one of our names, or `module:Class`."""

import functools
from pathlib import Path
from typing import Any, Self

import numpy as np

from segfold.datatypes.datatype import Datatype
from segfold.datatypes.operators import SUM_BITS, Operator
from segfold.datatypes.stock import STOCK
from segfold.errors import ComponentError
from segfold.support.loading import blaming, load_class

_STOCK: dict[str, Any] = {kind.name: kind for kind in STOCK}
NAMES = tuple(_STOCK)
ALLOWED = f"{', '.join(NAMES)} or module:Class"
_NUMPY_NAMES = {"float32": "fp32", "float16": "fp16", "bfloat16": "bf16"}


class OwnName(str):
    """The text of a user's datatype. It knows its class, or else the `folder` in which to look first."""

    folder: Path
    kind: type | None

    def __new__(cls, text: str, folder: Path, kind: type | None = None) -> Self:
        name = super().__new__(cls, text)
        name.folder, name.kind = folder, kind
        return name

    def __eq__(self, other: object) -> bool:
        """Two classes may have one name, as when a notebook's cell has run again."""
        same_home = not isinstance(other, OwnName) or (self.folder, self.kind) == (other.folder, other.kind)
        return same_home and super().__eq__(other) is True

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process loads the class for itself, once it needs it."""
        return OwnName, (str(self), self.folder)

    def __deepcopy__(self, _: object) -> Self:
        return self


def _check(datatype: Datatype) -> None:
    def require(holds: bool, what: str) -> None:
        if not holds:
            raise ComponentError(f"{type(datatype).__name__} needs {what}")

    for width in ("bits", "product_bits"):
        bits = getattr(datatype, width, None)
        require(type(bits) is int and 2 <= bits <= SUM_BITS, f"`{width}` from 2 to {SUM_BITS}")
    for role in ("multiplier", "adder"):
        operator: Any = getattr(datatype, role, None)
        require(isinstance(operator, Operator), f"its `{role}` to be an Operator(function, RtlClass)")
        require(callable(operator.cl) and not isinstance(operator.cl, type), f"a function in its `{role}`")
        require(operator.cycles in (1, 2), f"its `{role}` to take 1 or 2 cycles, and not {operator.cycles}")
    require(datatype.sum_type in (np.float32, np.int32), "a `sum_type` of np.float32 or np.int32")
    require(
        datatype.sum_type is np.int32 or datatype.product_bits == SUM_BITS, "whole products for fp32 sums"
    )
    require(datatype.priced_as in NAMES, f"`priced_as` to be one of {', '.join(NAMES)}")


@functools.cache
def _instance(kind: type) -> Datatype:
    if not issubclass(kind, Datatype):
        raise ComponentError(f"{kind.__name__} is no subclass of segfold.datatypes.Datatype")
    with blaming(kind.__name__):
        datatype = kind()
        _check(datatype)
    return datatype


def name_of(given: object, folder: Path | None = None) -> str:
    """What the key holds for a name, `module:Class`, a class or a NumPy type. ValueError if it is none."""
    if isinstance(given, OwnName):
        return given
    here = (folder or Path()).resolve()
    if isinstance(given, type) and issubclass(given, Datatype):
        if given in STOCK:
            return given.name
        kind: Any = given
        _instance(kind)
        return OwnName(f"{given.__module__}:{given.__qualname__}", here, given)
    if isinstance(given, np.dtype) or (isinstance(given, type) and issubclass(given, np.generic)):
        given = given.name if isinstance(given, np.dtype) else given.__name__
    if isinstance(given, str) and ":" in given:
        kind = load_class(given, here)
        datatype = _instance(kind)
        return datatype.name if kind in STOCK else OwnName(given.strip(), here, kind)
    name = given.strip().lower() if isinstance(given, str) else ""
    if (name := _NUMPY_NAMES.get(name, name)) not in _STOCK:
        raise ValueError(f"dtype is {given!r:.60}, but must be {ALLOWED}")
    return name


def datatype_of(name: str) -> Datatype:
    """`name` is what `name_of` gave."""
    if not isinstance(name, OwnName):
        return _instance(_STOCK[name]) if name in _STOCK else datatype_of(name_of(name))
    name.kind = name.kind or load_class(name, name.folder)
    return _instance(name.kind)


def own_labels(name: str) -> list[str]:
    """For `blaming`: the name, if the user's code lies behind it."""
    return [] if name in _STOCK else [name]
