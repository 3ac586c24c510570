"""Every access to DRAM, as a trace for a DRAM simulator."""

from array import array
from pathlib import Path

from segfold.arch.layout import BURST_BYTES
from segfold.arch.memory_model import WRITE_C
from segfold.memory.trace_formats import TRACE_FORMATS
from segfold.support import progress
from segfold.support.files import atomic_path

_FIELDS = 4


class MemoryLog:
    def __init__(self) -> None:
        self._numbers = array("q")

    def note(self, kind: int, burst: int, bursts: int, cycle: int) -> int:
        """Compiled code calls it, and needs an integer back."""
        self._numbers.extend((kind, burst, bursts, cycle))
        return 0

    def write(self, path: Path, format: str) -> None:
        """A line for each burst, since neither format has a size."""
        accesses = zip(*[iter(self._numbers)] * _FIELDS, strict=True)
        with (
            progress.task(f"Writing {path}"),
            atomic_path(path) as scratch,
            scratch.open("w", encoding="ascii", newline="\n") as file,
        ):
            for kind, first, bursts, cycle in accesses:
                line = TRACE_FORMATS[format][kind == WRITE_C].format
                file.writelines([line(burst * BURST_BYTES, cycle) for burst in range(first, first + bursts)])
