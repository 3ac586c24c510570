"""Which component tests and which components use a module, by their imports."""

import ast
import functools
from collections import deque
from pathlib import Path

_FOLLOWED = ("segfold.cl.", "segfold.rtl.", "segfold.datatypes.", "tests.components.")
# No component uses the AXI wrapper, which has tests of its own.
_WRAPPER = "segfold.rtl.axi."
WRAPPER_TESTS = ["tests/axi/test_axi.py", "tests/verilog/test_driver.py"]
_HOMES = ("segfold.cl", "segfold.cl.units", "segfold.rtl", "segfold.rtl.array")


def _path(root: Path, module: str) -> Path:
    path = root.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def _uses(root: Path, module: str) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(_path(root, module).read_text(encoding="utf-8"))):
        match node:
            case ast.Import(names=aliases):
                names += [alias.name for alias in aliases]
            case ast.ImportFrom(module=str(parent), names=aliases):
                names += [parent, *(f"{parent}.{alias.name}" for alias in aliases)]
            # A test asks for a component by its name, as in bench_for("window", level, config).
            case ast.Call(args=arguments) if module.startswith("tests."):
                words = (str(word.value) for word in arguments if isinstance(word, ast.Constant))
                names += [f"{home}.{w}" for w in words if w.isidentifier() for home in _HOMES]
    return [name for name in names if name.startswith(_FOLLOWED) and _path(root, name).is_file()]


def distance(root: Path, user: str, module: str) -> int | None:
    """The imports that lead from `user` to `module`, or None if none do."""
    steps, waiting = {user: 0}, deque([user])
    while waiting:
        nearer = waiting.popleft()
        for name in _uses(root, nearer):
            if name not in steps:
                steps[name] = steps[nearer] + 1
                waiting.append(name)
    return steps.get(module)


def matching_tests(root: Path, module: str) -> list[str]:
    """The files of component tests that reach a module, nearest first."""
    if module.startswith(_WRAPPER):
        return WRAPPER_TESTS
    files = (path.stem for path in (root / "tests" / "components").glob("test_*.py"))
    steps = {file: distance(root, f"tests.components.{file}", module) for file in files}
    # A stress test fails in the first wrong cycle, where another may wait long for a model that is stuck.
    nearest = sorted(
        (count, "stress" not in file, file) for file, count in steps.items() if count is not None
    )
    return [f"tests/components/{file}.py" for *_, file in nearest]
