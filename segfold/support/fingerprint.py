"""Keys for compiled code that change with all that the code was made from.

Numba's own cache watches only the file of the function that it stores, so it would keep running an
edited callee's old code.
"""

import enum
import functools
import hashlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from (segfold[\w.]*) import (\([^)]*\)|.*)|import (segfold[\w.]*))", re.MULTILINE)
_LIBRARIES = {*sys.stdlib_module_names, "numba", "numpy"}


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


@functools.cache
def _file_of(module: str) -> str | None:
    base = os.path.join(_ROOT, *module.split("."))
    # A file system may ignore case, and take the class Window for the module window.
    paths = (f"{base}.py", os.path.join(base, "__init__.py")) if module.islower() else ()
    return next(filter(os.path.isfile, paths), None)


@functools.cache
def _read(module: str) -> tuple[str, tuple[str, ...]]:
    """A module's source and the modules that it imports; nothing if the name is no module."""
    if not (path := _file_of(module)):
        return "", ()
    source = Path(path).read_text(encoding="utf-8")
    imported: list[str] = []
    for parent, names, plain in _IMPORT.findall(source):
        members = [f"{parent}.{name}" for name in re.findall(r"\w+", names)]
        imported += [plain] if plain else [member if _file_of(member) else parent for member in members]
    return source, tuple(imported)


@functools.cache
def source_key(*modules: str) -> str:
    """A hash of these modules and of the SegFold modules that they import at top level."""
    sources: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in sources:
            sources[module], imported = _read(module)
            waiting += imported
    return _hashed("\0".join(source for _, source in sorted(sources.items()) if source))


def function_key(function: Any) -> str:
    """A hash of a function, and of every function and constant that Numba would build into it.

    A user's function is known by its bytecode and by the values of the names in it, since it may have no
    file, and its constants may have been computed.
    """
    return _hashed(repr([part for part in _parts(function, (), set()) if not hasattr(part, "py_func")]))


def changeable_callees(function: Any) -> list[Any]:
    """The Numba functions in `function_key` that may hold a user's constants, callees before callers."""
    return list(dict.fromkeys(part for part in _parts(function, (), set()) if hasattr(part, "py_func")))


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _function_parts(function: FunctionType, seen: set[Any]) -> Iterator[object]:
    yield function.__module__, function.__qualname__
    if function in seen or _package(function.__module__) in _LIBRARIES:
        return
    seen.add(function)
    codes = list(_codes(function.__code__))
    names = tuple(dict.fromkeys(name for code in codes for name in code.co_names))
    used = [function.__defaults__, *(cell.cell_contents for cell in function.__closure__ or ())]
    if _package(function.__module__) == "segfold":
        yield source_key(function.__module__)
    else:
        for code in codes:
            yield code.co_code, code.co_names, [c for c in code.co_consts if not isinstance(c, CodeType)]
        used += [function.__globals__[name] for name in names if name in function.__globals__]
    for value in used:
        yield from _parts(value, names, seen)


def _parts(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[object]:
    """`names` are those in the function that uses `value`, so any attribute that it reads is among them."""
    if isinstance(value, ModuleType):
        yield value.__name__
        if (value, names) not in seen and _package(value.__name__) not in _LIBRARIES:
            seen.add((value, names))
            for name in names:
                yield from _parts(getattr(value, name, None), names, seen)
    elif hasattr(value, "py_func"):
        yield sorted(value.targetoptions.items())
        yield from _function_parts(value.py_func, seen)
        if _package(value.py_func.__module__) != "segfold" or value.py_func.__closure__:
            yield value
    elif isinstance(value, FunctionType):
        yield from _function_parts(value, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _parts(item, names, seen)
    elif isinstance(value, enum.EnumType):
        yield list(value)
    else:
        yield value, getattr(value, "_fields", None)
