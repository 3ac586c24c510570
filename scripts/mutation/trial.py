"""Running the tests, and then whole-design traffic, on a mutated copy of the sources."""

import compileall
import functools
import hashlib
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import click

from segfold.arch.ports import COMPONENTS
from segfold.native.code_cache import code_folder
from segfold.support.cache_folder import cache_dir

from .matching import WRAPPER_TESTS, distance, matching_tests
from .mutants import Mutant

UNBUILT, CAUGHT, DIFFERS, UNDECIDED = "does not build", "caught", "missed", "undecided"
# For a whole process, compilation included. It ends what the limit on each test cannot.
_MOST_SECONDS = 900
_BAD_CONFTEST, _NO_TESTS = 4, 5


class Outcome(NamedTuple):
    verdict: str
    detail: str
    """The test that caught it, or what the traffic showed."""
    seconds: float


class _Run(NamedTuple):
    status: int
    output: str
    seconds: float


class Laboratory:
    """A snapshot of the checkout in `folder`. Each test may take `limit` seconds of CPU."""

    def __init__(self, checkout: Path, folder: Path, limit: float) -> None:
        self.stock, self._folder, self._limit = folder / "stock", folder, limit
        for part in ("segfold", "tests", "docs", "scripts/mutation"):
            shutil.copytree(checkout / part, self.stock / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(checkout / "pyproject.toml", self.stock)
        # Code is cached by its source. So the user's entries serve, and the mutants' go with the folder.
        code = folder.joinpath("cache", *code_folder())
        code.mkdir(parents=True)
        for entry in cache_dir(*code_folder()).iterdir():
            (code / entry.name).symlink_to(entry)

    def fingerprint(self) -> str:
        """Changes with the models, the tests and this script."""
        sources = (path.read_bytes() for path in sorted(self.stock.rglob("*.py")))
        return hashlib.sha256(b"\0".join(sources)).hexdigest()

    def source(self, mutant: Mutant) -> str:
        return (self.stock / mutant.file).read_text(encoding="utf-8")

    def _python(self, root: Path, *arguments: str, seconds: int = _MOST_SECONDS) -> _Run:
        environment = {"PYTHONPATH": str(root), "SEGFOLD_CACHE": str(self._folder / "cache")}
        with subprocess.Popen(
            [sys.executable, "-m", *arguments],
            cwd=root,
            env=os.environ | environment | {"OPENBLAS_NUM_THREADS": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            preexec_fn=functools.partial(resource.setrlimit, resource.RLIMIT_CPU, (seconds, seconds)),
        ) as process:
            assert process.stdout
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        return _Run(process.returncode, output, usage.ru_utime + usage.ru_stime)

    def _pytest(self, root: Path, limit: float, *arguments: str) -> _Run:
        options = ["-xq", "--assert=plain", "--tb=line", "-p", "no:xdist", "-p", "scripts.mutation.plugin"]
        options += [f"--mutant-note={root / 'note.json'}", f"--mutant-seconds={limit}"]
        return self._python(root, "pytest", *options, *arguments)

    def prepare(self) -> None:
        """Tests that cannot be imported would make every mutant look as if it did not build."""
        compileall.compile_dir(self.stock, quiet=1)
        run = self._pytest(
            self.stock, self._limit, "--collect-only", "-q", "tests/components", *WRAPPER_TESTS
        )
        if run.status:
            raise click.ClickException(
                f"the tests of the unchanged models cannot be collected:\n{run.output}"
            )

    def _test(self, root: Path, mutant: Mutant) -> Outcome:
        files = matching_tests(self.stock, mutant.module)
        if not files:
            return Outcome(UNDECIDED, "", 0)
        run = self._pytest(root, self._limit, f"--mutant-level={mutant.level}", *files)
        if run.status in (0, _NO_TESTS):
            return Outcome(UNDECIDED, "", run.seconds)
        if run.status == _BAD_CONFTEST:
            return Outcome(UNBUILT, "", run.seconds)
        # Only the limit on one test shows a hang. Any other end from outside says nothing of the mutant.
        if not (root / "note.json").exists() or -run.status in (
            signal.SIGKILL,
            signal.SIGTERM,
            signal.SIGINT,
        ):
            raise click.ClickException(f"pytest ended with {run.status} on {mutant.name}:\n{run.output}")
        note = json.loads((root / "note.json").read_text())
        return Outcome(CAUGHT if note["builds"] else UNBUILT, note["test"], run.seconds)

    @functools.cached_property
    def _stock_traffic(self) -> _Run:
        run = self._python(self.stock, "scripts.mutation.traffic")
        if run.status:
            raise click.ClickException(f"the unchanged models fail on the traffic:\n{run.output}")
        return run

    def _compare(self, root: Path, mutant: Mutant) -> Outcome:
        models = {name: f"segfold.{mutant.level}.{name}" for name in COMPONENTS}
        if mutant.level == "rtl":
            del models["dram"]
        users = [name for name in models if distance(self.stock, models[name], mutant.module) is not None]
        if not users:
            return Outcome(UNDECIDED, "no component of the design uses it", 0)
        expected = self._stock_traffic.output
        at_rtl = users if mutant.level == "rtl" else []
        run = self._python(root, "scripts.mutation.traffic", *at_rtl, seconds=round(10 * self._limit))
        if run.output == expected:
            return Outcome(UNDECIDED, "the traffic is the same", run.seconds)
        return Outcome(DIFFERS, "the traffic fails" if run.status else "the traffic differs", run.seconds)

    def try_mutant(self, mutant: Mutant, with_traffic: bool) -> Outcome:
        with tempfile.TemporaryDirectory(dir=self._folder) as folder:
            root = Path(shutil.copytree(self.stock, Path(folder, "mutant")))
            path = root / mutant.file
            path.write_text(mutant.apply(self.source(mutant)), encoding="utf-8")
            for compiled in path.parent.glob(f"__pycache__/{path.stem}.*"):
                compiled.unlink()
            tested = self._test(root, mutant)
            if tested.verdict != UNDECIDED or not with_traffic:
                return tested
            compared = self._compare(root, mutant)
            return compared._replace(seconds=tested.seconds + compared.seconds)

    def confirm(self, tests: Iterable[str]) -> None:
        """A test has caught nothing unless it passes on the unchanged models, well within the limit."""
        run = self._pytest(self.stock, self._limit / 2, *tests)
        if run.status:
            test = json.loads((self.stock / "note.json").read_text())["test"]
            fault = "takes more than half of --limit" if run.status == -signal.SIGVTALRM else "fails"
            raise click.ClickException(f"{test} {fault} on the unchanged models:\n{run.output}")
