"""Progress of long steps. The library is silent; the command turns the display on."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_QUIET_SECONDS = 1.0
_LOG_PERIOD_SECONDS = 10.0
_shown: ContextVar[bool] = ContextVar("shown", default=False)
_noted: set[str] = set()


@contextmanager
def showing() -> Iterator[None]:
    """Show the tasks started in this block on standard error."""
    token = _shown.set(True)
    try:
        yield
    finally:
        _shown.reset(token)


def note(text: str) -> None:
    """Tell the user of a fault that was worked around. Each text is shown once."""
    if _shown.get() and text not in _noted:
        _noted.add(text)
        print(f"Note: {text}", file=sys.stderr, flush=True)


@contextmanager
def task(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the work done so far. A task that ends within a second stays unseen."""
    done = 0.0

    def report(amount: float) -> None:
        nonlocal done
        done = amount

    if not _shown.get():
        yield report
        return
    ended = threading.Event()
    display = _draw_bar if sys.stderr.isatty() else _log_lines
    thread = threading.Thread(target=display, args=(label, total, lambda: done, ended), daemon=True)
    thread.start()
    try:
        yield report
    finally:
        ended.set()
        thread.join()


def _draw_bar(label: str, total: float | None, done: Callable[[], float], ended: threading.Event) -> None:
    if ended.wait(_QUIET_SECONDS):
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        row = bar.add_task(escape(label), total=total)
        while not ended.wait(0.1):
            bar.update(row, completed=done())


def _log_lines(label: str, total: float | None, done: Callable[[], float], ended: threading.Event) -> None:
    start = time.monotonic()
    pause = _QUIET_SECONDS
    while not ended.wait(pause):
        share = f"{done() / total:.0%}, " if total else ""
        print(f"{label}: {share}{time.monotonic() - start:.0f} s", file=sys.stderr, flush=True)
        pause = _LOG_PERIOD_SECONDS
