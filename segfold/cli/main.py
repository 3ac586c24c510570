"""The entry point. Each other module of this package that has a `command` is a subcommand."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, TextIO, cast

import click

from segfold.errors import SegFoldError
from segfold.support import progress

_INTERRUPTED = 130


def _load(name: str) -> click.Command | None:
    return getattr(importlib.import_module(f"segfold.cli.{name}"), "command", None)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


class _Output:
    """Standard output, whose failure is an error for the user. Click itself ends quietly on a closed pipe."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            written = self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            if text:  # Python would try it again as it exits. Click writes nothing to probe the stream.
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            raise _OutputError(f"cannot write standard output: {error.strerror or error}") from error
        return written


class _OutputError(click.ClickException, SegFoldError):
    """Click shows it also for --help, and no user's component is blamed for it."""


class _Commands(click.Group):
    """Imports a subcommand only when it is used."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for name in self._modules() if _load(name)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name) if cmd_name in self._modules() else None

    @staticmethod
    def _modules() -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with redirect_stdout(cast(TextIO, sys.stdout and _Output(sys.stdout))):
            return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with progress.showing(), warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except SegFoldError as error:
            raise click.ClickException(str(error)) from error
        except MemoryError as error:
            raise click.ClickException("out of memory; `segfold info` estimates what a run needs") from error
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            sys.exit(_INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="segfold", prog_name="segfold")
def main() -> None:
    """Simulate the SegFold sparse matrix multiply accelerator. Try: segfold run stencil:100x100"""
    # Nothing here multiplies large dense matrices, and OpenBLAS's threads spin for a tenth of a short run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing SciPy and Numba makes many objects that stay. Searching them for garbage, on the way in and
    # again on the way out, would take a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
