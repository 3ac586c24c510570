"""Keys for what is made from Python code, that change with all that it was made from and with nothing else.

A key is taken from the live objects: a function's bytecode, and the values that its names have now. So it
sees a patch, a computed constant and an import of any form, and it does not see a comment.
"""

import dis
import enum
import functools
import hashlib
import operator
import os
import re
import sys
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# What these define is known by its name. A caller adds the versions that matter to it.
_LIBRARIES = {"llvmlite", "numba", "numpy", "pydantic", "pymtl3", "scipy"}
_STANDARD = os.path.dirname(os.__file__)
_PLAIN = type(None), bool, int, float, complex, str, bytes, range, np.number, np.bool_
# PyMTL3 and `abc` keep caches in a class.
_IS_NO_PART_OF_A_CLASS = re.compile(r"_name_\w+|_abc_impl|__(?!annotations__)\w+__").fullmatch
_Read = Callable[[], list[Any]]


def digest(*parts: object) -> str:
    """A short name that changes with the `repr` of any part."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def files_key(paths: Iterable[Path]) -> str:
    """For code that is too slow to import for a key."""
    return digest(*(path.read_bytes() for path in sorted(paths)))


def _is_library(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    if package in sys.stdlib_module_names:
        # A user's sched.py has the name of one of Python's own.
        return (getattr(sys.modules.get(package), "__file__", None) or _STANDARD).startswith(_STANDARD)
    return package in _LIBRARIES


@functools.cache
def _read(code: CodeType) -> tuple[str, tuple[str, ...]]:
    """A key of the code and of the code within it, and all their names of globals and attributes."""
    names, constants = list(code.co_names), list[object]()
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            constant, inner = _read(constant)
            names += inner
        constants.append(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
    variables = code.co_name, code.co_argcount, code.co_varnames, code.co_freevars, code.co_names
    return digest(code.co_code, code.co_exceptiontable, variables, constants), tuple(dict.fromkeys(names))


def _never_the_same() -> list[Any]:
    """For an array, whose contents change in place."""
    return [object()]


def _globals(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
        elif isinstance(instruction.argval, CodeType):
            yield from _globals(instruction.argval)


class Fingerprint:
    """Of some functions, classes or values, and of all that they refer to."""

    def __init__(self, *roots: object) -> None:
        self.compiled: list[Any] = []
        """The functions among them that Numba compiles, callees before callers."""
        self._parts: list[object] = []
        # It holds each object, so that no other gets its `id`.
        self._seen: dict[object, tuple[int, object]] = {}
        self._reads: list[tuple[_Read, list[Any]]] = []
        self._visit(roots, ())
        self.key = digest(self._parts)

    def is_current(self) -> bool:
        """Whether every name and container still holds the very objects that it held."""
        return all(
            len(now := read()) == len(then) and all(map(operator.is_, now, then))
            for read, then in self._reads
        )

    def _follow(self, read: _Read, names: tuple[str, ...]) -> None:
        """Visit what may be replaced later."""
        self._reads.append((read, values := read()))
        self._visit(tuple(values), names)

    def _is_new(self, identity: object, value: object) -> bool:
        is_new = identity not in self._seen
        self._parts.append(self._seen.setdefault(identity, (len(self._seen), value))[0])
        return is_new

    def _visit(self, value: Any, names: tuple[str, ...]) -> None:
        """`names` are those in the function that uses `value`: any attribute that it reads is one."""
        note = self._parts.append
        if isinstance(value, _PLAIN):
            note(value)
        elif isinstance(value, CodeType):
            note(_read(value)[0])
        elif isinstance(value, list):
            self._follow(value.copy, names)
        elif isinstance(value, tuple):
            note((len(value), getattr(value, "_fields", None)))
            for item in value:
                self._visit(item, names)
        elif isinstance(value, ModuleType):
            note(value.__name__)
            if not _is_library(value.__name__) and self._is_new((id(value), names), value):
                self._follow(lambda: [*map(vars(value).get, names)], names)
        elif isinstance(value, Mapping):
            self._follow(lambda: [*value, *value.values()], names)
        elif isinstance(value, set | frozenset):
            note(sorted(Fingerprint(item).key for item in value))
            self._reads.append((lambda: list(value), list(value)))
        elif isinstance(value, np.ndarray | np.void):
            note((value.dtype.descr, value.shape, hashlib.sha256(value.tobytes()).digest()))
            self._reads.append((_never_the_same, _never_the_same()))
        elif origin := typing.get_origin(value):
            self._visit((origin, typing.get_args(value)), names)
        elif isinstance(value, FunctionType | type):
            note((value.__module__, value.__qualname__))
            if not _is_library(value.__module__) and self._is_new(id(value), value):
                self._visit_class(value) if isinstance(value, type) else self._visit_function(value)
        elif hasattr(value, "py_func"):
            if self._is_new(id(value), value):
                self._follow(lambda: [value.py_func, value.targetoptions], names)
                self.compiled.append(value)
        else:
            self._visit_object(value, names)

    def _visit_function(self, function: FunctionType) -> None:
        names = _read(function.__code__)[1]
        # A script's globals may share their names with attributes. Ours do no harm, and `dis` is slow.
        is_ours = (function.__module__ or "").startswith("segfold.")
        # Where the package lies is no part of its code.
        loaded = [name for name in names if name != "__file__"] if is_ours else [*_globals(function.__code__)]

        def read() -> list[Any]:
            own = [function.__code__, function.__defaults__, function.__kwdefaults__]
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            return [*own, *cells, *map(function.__globals__.get, loaded)]

        self._follow(read, names)

    def _visit_class(self, kind: type) -> None:
        def read() -> list[Any]:
            members = {
                name: member
                for name, member in vars(kind).items()
                if isinstance(member, FunctionType) or not _IS_NO_PART_OF_A_CLASS(name)
            }
            return [kind.__bases__, *members, *members.values()]

        if isinstance(kind, enum.EnumType):
            self._parts.append(list(kind))
        else:
            self._follow(read, ())

    def _visit_object(self, value: Any, names: tuple[str, ...]) -> None:
        if isinstance(value, property):
            self._visit(value.fget, names)
        elif isinstance(value, MethodType):
            self._visit((value.__func__, value.__self__), names)
        elif isinstance(value, functools.partial):
            self._visit((value.func, value.args, value.keywords), names)
        elif isinstance(value, functools.cached_property):
            self._visit(value.func, names)
        elif hasattr(value, "built_from") or hasattr(value, "__wrapped__"):
            # The first is for a function whose compiled code does not come from its Python.
            self._visit(getattr(value, "built_from", None) or value.__wrapped__, names)
        elif _is_library(type(value).__module__) or not hasattr(value, "__dict__"):
            self._parts.append(re.sub(r" at 0x[0-9a-f]+", "", repr(value)))
        elif self._is_new(id(value), value):
            self._visit((type(value), vars(value)), names)


@functools.lru_cache(maxsize=256)
def _latest(function: Callable[..., Any]) -> list[Fingerprint]:
    return [Fingerprint(function)]


def key_of(function: Callable[..., Any]) -> str:
    """Its fingerprint's key. Checking the one before takes a tenth as long as making another."""
    latest = _latest(function)
    if not latest[0].is_current():
        latest[0] = Fingerprint(function)
    return latest[0].key
