"""The interface of a memory's timing: transactions that return their latency."""

import math
from numbers import Real
from typing import Any, ClassVar, Literal, NamedTuple

from segfold.config.schema import Config
from segfold.errors import ComponentError

OPERANDS: tuple[Literal["a", "b", "c"], ...] = ("a", "b", "c")
# The kinds of access. Only a baseline reads C: the partial sums that it has spilled.
READ_A, READ_B, WRITE_C, READ_C = range(4)
# A run waits out every cycle of a latency, so a much longer one would look like a hang.
MAX_LATENCY = 10_000_000


def operand_of(kind: int) -> Literal["a", "b", "c"]:
    return OPERANDS[min(kind, WRITE_C)]


class Access(NamedTuple):
    """One read or write. The data stays in the memory image: a model says only how long it takes."""

    address: int
    """In bytes."""
    size: int
    """In bytes: a cache line, or one burst of B's row pointers. A baseline also reads parts of lines."""
    operand: Literal["a", "b", "c"]
    cycle: int
    """When memory takes it. It never falls, and is 0 at FL, which has no clock."""


class MemoryTiming:
    """What both kinds of a user's memory have."""

    counters: ClassVar[tuple[str, ...]] = ()
    """Attributes that start at 0, and are reported among the counters of `dram`."""

    def __init__(self, config: Config) -> None:
        self.config = config
        for name in self.counters:
            setattr(self, name, 0)

    def counts(self) -> dict[str, int]:
        return {name: int(getattr(self, name)) for name in self.counters}

    def _segfold_port(self) -> Any:
        """What the DRAM controller calls, and asks for its `longest_latency`. No subclass has this name."""
        return self


class MemoryModel(MemoryTiming):
    """Subclass it, and pass the class as the component `dram` to stand in for HBM2."""

    longest_latency = 0

    def read(self, access: Access) -> float:
        """The cycles until the data is back. They are rounded up, to at least 1."""
        raise NotImplementedError(f"{type(self).__name__} needs a method `read`")

    def write(self, access: Access) -> float:
        """The cycles until the data is stored. By default, as long as a read."""
        return self.read(access)

    def serve(self, kind: int, address: int, size: int, cycle: int) -> int:
        """What the `dram` component calls: a read or a write, with its latency checked."""
        access = Access(address, size, operand_of(kind), cycle)
        method = self.write if kind == WRITE_C else self.read
        latency: object = method(access)
        if not (isinstance(latency, Real) and 0 <= float(latency) <= MAX_LATENCY):
            raise ComponentError(
                f"{type(self).__name__}.{method.__name__} returned {latency!r} for {access}, "
                f"but a latency is a number of cycles from 0 to {MAX_LATENCY:,}"
            )
        cycles = max(1, math.ceil(float(latency)))
        self.longest_latency = max(self.longest_latency, cycles)
        return cycles
