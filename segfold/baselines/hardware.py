"""The sizes of the baselines, and what a run of one returns."""

from dataclasses import dataclass
from typing import Self

from scipy import sparse

from segfold.errors import ConfigError

MAX_SPADA_LANES = 64
MAX_FLEXAGON_MULTIPLIERS = 128


def _check(name: str, value: object, lowest: int, highest: int) -> None:
    if type(value) is not int or not lowest <= value <= highest:
        raise ConfigError(f"{name} is {value!r}, but must be a whole number from {lowest} to {highest}")


@dataclass(frozen=True)
class Flexagon:
    arrays: int = 2
    """Each has a cache."""
    latency: int = 1
    """Cycles per access with `memory="reference"`."""
    multipliers: int = MAX_FLEXAGON_MULTIPLIERS
    """In each array."""

    def __post_init__(self) -> None:
        _check("Flexagon's arrays", self.arrays, 1, 32)
        _check("Flexagon's latency", self.latency, 1, 10_000)
        _check("Flexagon's multipliers", self.multipliers, 2, MAX_FLEXAGON_MULTIPLIERS)

    @classmethod
    def like(cls, rows: int, cols: int) -> Self:
        """The fewest arrays that hold as many multipliers, rounded up to share them evenly."""
        arrays = -(-rows * cols // MAX_FLEXAGON_MULTIPLIERS)
        return cls(arrays, multipliers=max(2, -(-rows * cols // arrays)))


@dataclass(frozen=True)
class Spada:
    pes: int = 16
    lanes: int = 16
    height: int | None = None
    """Rows in every window. None adapts it at run time."""

    def __post_init__(self) -> None:
        _check("Spada's pes", self.pes, 1, 128)
        _check("Spada's lanes", self.lanes, 2, MAX_SPADA_LANES)
        if self.height is not None:
            _check("Spada's height", self.height, 1, self.lanes)
        for name, value in (("lanes", self.lanes), ("height", self.height)):
            if value and value & (value - 1):
                raise ConfigError(f"Spada's {name} is {value}, but must be a power of two")

    @classmethod
    def like(cls, rows: int, cols: int) -> Self:
        """As many multipliers, rounded up to whole PEs. A PE is the largest power of two that fits a row."""
        lanes = max(2, 1 << cols.bit_length() >> 1)
        return cls(-(-rows * cols // lanes), lanes)


@dataclass(frozen=True, eq=False)
class BaselineRun:
    c: sparse.csr_array
    """Sorted, in float32 or int32. Sums that cancel stay as stored zeros."""
    cycles: int
    macs: int
    dram_read_bytes: int
    dram_write_bytes: int
    sim_seconds: float
    """The simulation alone, without compiling or preparing the operands."""
    counters: dict[str, int]
    multipliers: int
    caches: int = 1
