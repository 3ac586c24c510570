"""A user's classes in a sweep. They carry their source, so every worker runs the text that the key names."""

import hashlib
import importlib.util
import io
import linecache
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from segfold.config import Config
from segfold.datatypes.names import OwnName
from segfold.errors import ComponentError
from segfold.studies.own_sources import Module, own_modules
from segfold.support.loading import load_class

DATATYPE = "dtype"
"""The `component` of a user's datatype."""


class OwnClass(NamedTuple):
    component: str
    text: str
    """`module:Class`."""
    folder: Path
    modules: tuple[Module, ...]

    def identity(self) -> list[object]:
        """What a result depends on. It holds no path, so the folder may move."""
        sources = {module.name: hashlib.sha256(module.text).hexdigest() for module in self.modules}
        return [self.component, self.text, sources]


Own = tuple[OwnClass, ...]
"""The user's classes of one design."""


def read_class(component: str, text: str, folder: Path) -> OwnClass:
    """Read the source of `module:Class` or `file.py:Class`. Only `loaded` says whether there is a class."""
    source, _, name = text.rpartition(":")
    home = folder = folder.resolve()
    is_file = source.endswith(".py")
    if is_file:
        file = (folder / os.path.expanduser(source)).resolve()
        home, source = file.parent, file.stem
    if (is_file and not os.path.isfile(file)) or not (modules := own_modules(source, home)):
        return OwnClass(component, text, folder, ())
    return OwnClass(component, f"{source}:{name}", home, modules)


def datatype_class(name: str) -> Own:
    """A user's datatype travels as their components do."""
    return (read_class(DATATYPE, name, name.folder),) if isinstance(name, OwnName) else ()


def files_of_classes(classes: Iterable[OwnClass]) -> list[str]:
    return [module.file for own in classes for module in own.modules if module.file]


def modules_of(classes: Iterable[OwnClass]) -> frozenset[Module]:
    """The modules of classes that run together, where a name can stand for only one."""
    by_name: dict[str, Module] = {}
    for module in (module for own in classes for module in own.modules):
        if (other := by_name.setdefault(module.name, module)) != module:
            places = " and ".join(str(one.file or one.folders) for one in (other, module))
            raise ComponentError(f"{places} are both the module {module.name} in one design: rename one")
    return frozenset(by_name.values())


class _Importer(Loader):
    """Imports modules from their carried text, whatever the disk holds by now."""

    def __init__(self, modules: Iterable[Module]) -> None:
        self._modules = {module.name: module for module in modules}
        self._imported: dict[str, ModuleType] = {}

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not (module := self._modules.get(name)):
            return None
        spec = ModuleSpec(name, self, origin=module.file)
        spec.has_location = module.file is not None
        spec.submodule_search_locations = None if module.folders is None else list(module.folders)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self._modules[module.__name__]
        exec(compile(source.text, source.file or "<package>", "exec", dont_inherit=True), vars(module))

    def _take_out(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self._modules if name in sys.modules}

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Outside this block the names are free for another version, which a later point may have."""
        hidden, path = self._take_out(), list(sys.path)
        sys.modules.update(self._imported)
        sys.meta_path.insert(0, self)
        files = {module.file: module.text for module in self._modules.values() if module.file}
        for file, text in files.items():
            # PyMTL3 reads the source of update blocks. An entry without a time is never checked on disk.
            with suppress(SyntaxError, UnicodeError):
                lines = io.StringIO(importlib.util.decode_source(text)).readlines()
                linecache.cache[file] = len(text), None, lines, file
        try:
            yield
        finally:
            for file in files:
                linecache.cache.pop(file, None)
            sys.meta_path.remove(self)
            self._imported, sys.path[:] = self._take_out(), path
            sys.modules.update(hidden)


_IMPORTERS: dict[frozenset[Module], _Importer] = {}
"""Kept, so that a worker imports and compiles each class once."""
_ONE_THREAD = threading.Lock()


@contextmanager
def loaded(classes: Own, config: Config) -> Iterator[tuple[dict[str, list[type]], Config]]:
    """The `components` and the configuration of a run, which must be made inside this block."""
    components: dict[str, list[type]] = {}
    if not classes:
        yield components, config
        return
    modules = modules_of(classes)
    with _ONE_THREAD, _IMPORTERS.setdefault(modules, _Importer(modules)).installed():
        for own in classes:
            model = load_class(own.text, own.folder)
            if own.component == DATATYPE:
                config = config.model_copy(update={"dtype": OwnName(config.dtype, own.folder, model)})
            else:
                components.setdefault(own.component, []).append(model)
        yield components, config
