"""The energy of a run: its events times their costs, and its cycles times the cost of standing by."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from segfold.config.schema import Config
from segfold.cost.energy.activity import ACTIVITY, Counters, growth
from segfold.cost.energy.memories import Memory, memories_of
from segfold.cost.energy.table import CostTable, load_table

_SRAM_WORD_BITS = 64
_MEGABIT = 1e6


def logic_costs(name: str, config: Config, table: CostTable) -> tuple[float, float]:
    """A component's picojoules for an event, and for every cycle."""
    activity, costs = ACTIVITY[name], table.components[name]
    dtype = costs.column_for(config.datatype)
    per_event, per_cycle = growth(name, config, dtype)
    logic = costs.event_pj[dtype] * per_event
    registers = activity.size(config).bits_written * table.register_write_pj_per_bit.value
    return logic + registers, costs.idle_pj[dtype] * per_cycle


def _sram_access_pj(bits: int, capacity_bytes: float, by_capacity: Mapping[int, float]) -> float:
    """Interpolated in the logarithm of the capacity. Outside the table, wires go with its square root."""
    capacities, costs = zip(*sorted(by_capacity.items()), strict=True)
    nearest = min(max(capacity_bytes, capacities[0]), capacities[-1])
    cost = float(np.interp(math.log(nearest), np.log(capacities), costs))
    return cost * math.sqrt(capacity_bytes / nearest) * bits / _SRAM_WORD_BITS


def memory_pj(memory: Memory, cycles: int, table: CostTable) -> float:
    capacity_bytes = memory.bits / memory.copies / 8
    access = _sram_access_pj(memory.width, capacity_bytes, table.sram_access_pj_per_64_bits.by_capacity)
    leakage = memory.bits / _MEGABIT * table.sram_leakage_pj_per_megabit.value
    return memory.accesses * access + cycles * leakage


def totalled(on_chip: Mapping[str, float], dram_bytes: int, table: CostTable) -> dict[str, Any]:
    parts = {**on_chip, "dram": dram_bytes * table.dram_pj_per_byte.value}
    return {"total_pj": sum(parts.values()), "components_pj": parts}


def run_energy(config: Config, counters: Counters, cycles: int) -> dict[str, Any]:
    """`stats["energy"]` of a timed run."""
    table, parts = load_table(), {}
    for name, activity in ACTIVITY.items():
        event_pj, idle_pj = logic_costs(name, config, table)
        parts[name] = activity.events(counters) * event_pj + cycles * idle_pj
    for name, memories in memories_of(config, counters).items():
        parts[name] = sum(memory_pj(memory, cycles, table) for memory in memories)
    return totalled(parts, sum(counters["dram"][f"{operand}_bytes"] for operand in "abc"), table)
