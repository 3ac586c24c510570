"""The sizes of the baselines, and what a run of one returns."""

from dataclasses import dataclass

from scipy import sparse

from segfold.errors import ConfigError

MAX_SPADA_LANES = 64


def _check(name: str, value: object, lowest: int, highest: int) -> None:
    if type(value) is not int or not lowest <= value <= highest:
        raise ConfigError(f"{name} is {value!r}, but must be a whole number from {lowest} to {highest}")


@dataclass(frozen=True)
class Flexagon:
    arrays: int = 2
    """Arrays of 128 multipliers, each with a cache."""
    latency: int = 1
    """Cycles per access with `memory="reference"`."""

    def __post_init__(self) -> None:
        _check("Flexagon's arrays", self.arrays, 1, 16)
        _check("Flexagon's latency", self.latency, 1, 10_000)


@dataclass(frozen=True)
class Spada:
    pes: int = 16
    lanes: int = 16
    height: int | None = None
    """Rows in every window. None adapts it at run time."""

    def __post_init__(self) -> None:
        _check("Spada's pes", self.pes, 1, 64)
        _check("Spada's lanes", self.lanes, 2, MAX_SPADA_LANES)
        if self.height is not None:
            _check("Spada's height", self.height, 1, self.lanes)
        for name, value in (("lanes", self.lanes), ("height", self.height)):
            if value and value & (value - 1):
                raise ConfigError(f"Spada's {name} is {value}, but must be a power of two")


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
