"""The energy of Spada and Flexagon, by SegFold's table. docs/baselines.md says what it leaves out."""

from typing import TYPE_CHECKING, Any, NamedTuple

from segfold.arch.layout import ELEMENT_BYTES
from segfold.config.schema import ArrayConfig, Config
from segfold.cost import widths
from segfold.cost.energy.estimate import logic_costs, memory_pj, totalled
from segfold.cost.energy.memories import Memory
from segfold.cost.energy.table import load_table

if TYPE_CHECKING:
    from segfold.baselines import BaselineRun

_ELEMENT_BITS = 8 * ELEMENT_BYTES


class _Work(NamedTuple):
    cache: Memory
    partials: int
    """Partial sums that are written to SRAM, and read again."""
    merged: int
    """Elements that enter a merger."""


def _spada(config: Config, run: "BaselineRun") -> _Work:
    """Its cache holds fibers and not lines, so it is charged by the element."""
    partials, filled = run.counters["partial_elements"], run.counters["b_elements_read"]
    cache = Memory(8 * config.shared_cache_bytes, _ELEMENT_BITS, run.macs + filled)
    return _Work(cache, partials, run.macs + partials - run.c.nnz)


def _flexagon(config: Config, run: "BaselineRun", stores_products: bool) -> _Work:
    lookups = run.counters["cache_hits"] + run.counters["cache_misses"]
    cache = Memory(run.caches * 8 * config.shared_cache_bytes, widths.line(config), lookups, run.caches)
    again = run.counters["merged_elements"] - run.c.nnz
    return _Work(cache, again + stores_products * run.macs, run.macs + again)


def baseline_energy(arch: str, config: Config, run: "BaselineRun") -> dict[str, Any]:
    """`stats["energy"]` of a baseline."""
    table = load_table()
    work = _spada(config, run) if arch == "spada" else _flexagon(config, run, arch == "flexagon-op")
    array = ArrayConfig(column_bits=config.array.column_bits)
    priced_as = Config().model_copy(update={"dtype": config.dtype, "array": array})
    unit_cycles = run.cycles * run.multipliers / (array.rows * array.cols)
    parts = {}
    for part, component, events in (("multiplier", "multiplier", run.macs), ("merger", "pe", work.merged)):
        event_pj, idle_pj = logic_costs(component, priced_as, table)
        parts[part] = events * event_pj + unit_cycles * idle_pj
    parts["cache_sram"] = memory_pj(work.cache, run.cycles, table)
    # Partial sums cost what they would in the cache, whose leakage is paid already.
    partials = work.cache._replace(width=_ELEMENT_BITS, accesses=2 * work.partials)
    parts["partial_sram"] = memory_pj(partials, 0, table)
    return totalled(parts, run.dram_read_bytes + run.dram_write_bytes, table)
