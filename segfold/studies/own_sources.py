"""The text of a user's module, and of the user's other modules that it imports. None of it is run."""

import ast
import importlib.util
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

from segfold.errors import ComponentError

# SegFold shares classes with these, so a second copy would not work, wherever they are installed.
_NEVER_OWN = {*sys.stdlib_module_names, "segfold", "pymtl3", "numba", "numpy", "scipy"}


class Module(NamedTuple):
    name: str
    text: bytes
    file: str | None
    """None for a package without an `__init__.py`."""
    folders: tuple[str, ...] | None
    """Where a package's modules are. None if it is no package."""


def _find_top(name: str, folder: Path) -> ModuleSpec | None:
    if not name or name in _NEVER_OWN:
        return None
    if spec := PathFinder.find_spec(name, [str(folder), *sys.path]):
        return spec
    # An editable install has a finder of its own.
    with suppress(ImportError, ValueError):
        return importlib.util.find_spec(name)
    return None


def _is_installed(spec: ModuleSpec) -> bool:
    home = Path(next(iter(spec.submodule_search_locations or ()), spec.origin or "")).parent
    return str(home) in sysconfig.get_paths().values() or any(home.glob("*.dist-info"))


def _read(name: str, spec: ModuleSpec) -> Module | None:
    """None for a module that is not Python source."""
    folders = None if spec.submodule_search_locations is None else tuple(spec.submodule_search_locations)
    if spec.origin is None:
        return Module(name, b"", None, folders)
    if not spec.origin.endswith(".py"):
        return None
    try:
        return Module(name, Path(spec.origin).read_bytes(), spec.origin, folders)
    except OSError as error:
        raise ComponentError(f"cannot read {spec.origin}: {error.strerror}") from None


def _imported_names(module: Module) -> Iterator[str]:
    """Also those inside functions. `from a import b` gives `a.b`, which need not be a module."""
    try:
        tree = ast.parse(module.text)
    except (SyntaxError, ValueError):
        return  # Importing it will say what is wrong.
    package = module.name if module.folders else module.name.rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


def own_modules(root: str, folder: Path) -> tuple[Module, ...]:
    """`root` and all that it imports, directly or not, but for installed packages other than its own."""
    importlib.invalidate_caches()
    found: dict[str, Module | None] = {}

    def visit(name: str) -> Module | None:
        parent, _, leaf = name.rpartition(".")
        package = visit(parent) if parent else None
        if name not in found:
            if parent:
                spec = PathFinder.find_spec(leaf, package.folders) if package and package.folders else None
            elif (spec := _find_top(name, folder)) and name != root.partition(".")[0] and _is_installed(spec):
                spec = None
            module = found[name] = _read(name, spec) if spec else None
            for imported in _imported_names(module) if module else ():
                visit(imported)
        return found[name]

    visit(root)
    return tuple(module for name in sorted(found) if (module := found[name]))
