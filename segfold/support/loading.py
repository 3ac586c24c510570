"""A user's own class: finding it by name, and saying where its code failed."""

import importlib
import inspect
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from segfold.errors import ComponentError, SegFoldError

_LINES_SHOWN = 12


def _is_the_users(file: str) -> bool:
    # As a constant, these paths would enter the cache's keys, which a moved package must keep.
    ours = str(Path(inspect.getfile(SegFoldError)).parent)
    return not file.startswith((ours, *sysconfig.get_paths().values(), "<"))


def _cause(error: BaseException) -> str:
    """The error, and the last line of the user's code that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, KeyError) and frames[-1].filename.endswith("npytypes.py"):
        return f"a record has no field {error}. A CL class adds to its state with `counters` and `fields`"
    own = [frame for frame in frames if _is_the_users(frame.filename)]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    text = re.sub(r"\x1b\[\d*m", "", str(error))
    # Numba wraps the cause in a report of each call that it was typing.
    text = re.sub(r"^Failed in nopython mode.*\n|\n+During:.*", "", text, flags=re.MULTILINE)
    lines = [line[:300] for line in text.splitlines() if line.strip()][:_LINES_SHOWN]
    if type(error).__module__.startswith("numba."):
        lines.append("With `compiled = False` in a CL class, its `tick` may use any Python.")
    return f"{type(error).__name__}{place}: " + "\n".join(lines)


@contextmanager
def blaming(*names: str) -> Iterator[None]:
    """Turn a failure into a ComponentError, if there are `names` of the user's code that takes part."""
    try:
        yield
    except (SegFoldError, MemoryError):
        raise
    except Exception as error:
        if not names:
            raise
        raise ComponentError(f"with {' and '.join(names)}: {_cause(error)}") from error


def load_class(text: str, folder: Path | None = None) -> type:
    """The class of `module:Class` or `file.py:Class`, looked for in `folder` first, or the current one."""
    source, _, name = text.strip().rpartition(":")
    if not source or not name.isidentifier() or (source.startswith(".") and not source.endswith(".py")):
        raise ComponentError(f"{text!r} must be module:Class or file.py:Class, such as my_window:MyWindow")
    folder, file = (folder or Path()).resolve(), None
    if source.endswith(".py"):
        file = (folder / Path(source).expanduser()).resolve()
        if not file.is_file():
            raise ComponentError(f"there is no file {file}")
        folder, source = file.parent, file.stem
    # It stays on the path, for what the module imports later.
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    with blaming(text):
        try:
            module = importlib.import_module(source)
        except ModuleNotFoundError as error:
            if not f"{source}.".startswith(f"{error.name}."):
                raise
            raise ComponentError(f"there is no module {source}, in {folder} or installed") from None
    if file and Path(module.__file__ or "").resolve() != file:
        raise ComponentError(f"{file} has the name of another module, {module.__file__ or source}: rename it")
    if not isinstance(model := getattr(module, name, None), type):
        classes = [key for key, item in vars(module).items() if getattr(item, "__module__", "") == source]
        classes = [key for key in classes if isinstance(getattr(module, key), type)]
        raise ComponentError(f"{source} has no class {name}. It has: {', '.join(classes) or 'none'}")
    return model
