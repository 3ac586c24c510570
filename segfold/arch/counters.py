"""The event counters of each component, with their units. CL and RTL count alike."""

from collections.abc import Mapping
from typing import NamedTuple

COUNTER_BITS = 40


class Counter(NamedTuple):
    name: str
    unit: str
    meaning: str


COUNTERS: dict[str, tuple[Counter, ...]] = {
    "a_loader": (
        Counter("columns", "elements", "elements of A sent on, once per panel and pass"),
        Counter("virtual_rows", "passes", "passes over a row of A that were dealt to a PE row"),
    ),
    "b_pointers": (
        Counter("hits", "bursts", "lookups of 8 row pointers that found them, arrived or on their way"),
        Counter("misses", "bursts", "lookups that fetched their pointers from DRAM"),
    ),
    "b_loader": (Counter("slices", "slices", "line-sized slices of B requested, one per segment"),),
    "coalescer": (Counter("coalesced", "slices", "slices served from the line of the slice before"),),
    "cache": (
        Counter("hits", "lines", "lookups that found their line, arrived or on its way"),
        Counter("misses", "lines", "lookups that fetched their line from DRAM"),
    ),
    "window": (
        Counter("multicasts", "segments", "segments sent; one sent to its rows in two turns counts twice"),
        Counter("multicast_elements", "elements", "B elements in those segments"),
        Counter("lanes_full_cycles", "cycles", "SelectA used every multicast lane"),
        Counter("window_full_cycles", "cycles", "a lane was unused, and the window was full of waiting work"),
        Counter("supply_cycles", "cycles", "a lane was unused, and the loaders had not filled the window"),
    ),
    "multicast": (Counter("deliveries", "segments", "segments handed to a PE row"),),
    "array": (
        Counter("macs", "products", "elements of B that reached a PE row in a row's first pass"),
        Counter("repeated_macs", "products", "the same in later passes"),
        Counter("hops", "moves", "elements passed on by a PE that holds a smaller column"),
        Counter("shifts", "moves", "entries pushed on by a smaller column"),
        Counter("folds", "PEs", "PEs that a virtual row grew into in a neighbouring PE row"),
        Counter("loans", "claims", "times that a PE row got PEs of a neighbour"),
        Counter("spills", "updates", "elements that went to the scratchpad"),
        Counter("collisions", "probes", "slots tried because the one before held another column"),
        Counter("overflows", "elements", "elements that found no slot, and were left to another pass"),
        Counter("reruns", "passes", "virtual rows that left columns to another pass"),
        Counter("ipm_writes", "entries", "IPM entries brought up to date"),
        Counter("inject_row_cycles", "row-cycles", "a PE row took a segment"),
        Counter("starved_row_cycles", "row-cycles", "a PE row had no segment to take"),
        Counter("fifo_row_cycles", "row-cycles", "a segment waited for room in the PE FIFOs"),
        Counter("bank_row_cycles", "row-cycles", "a segment waited for the banks to take the one before"),
        Counter("merge_row_cycles", "row-cycles", "a segment waited for an earlier virtual row to settle"),
        Counter("drain_row_cycles", "row-cycles", "a segment waited for an earlier virtual row to drain"),
        Counter("fold_row_cycles", "row-cycles", "a segment waited while PEs changed hands"),
    ),
    "writeback": (Counter("entries", "entries", "C entries received"),),
    "dram": (
        Counter("a_bytes", "bytes", "read for A: pointers, columns and values"),
        Counter("b_bytes", "bytes", "read for B: pointers, columns and values"),
        Counter("c_bytes", "bytes", "written for C: its table, columns and values"),
        Counter("activates", "commands", "HBM2 rows opened"),
    ),
}


def counter_names(component: str, model: object = None) -> list[str]:
    """Those that every model of the component has, and then any `counters` of this one."""
    return [*(counter.name for counter in COUNTERS[component]), *getattr(model, "counters", ())]


def added_counts(component: str, counts: Mapping[str, int]) -> dict[str, int]:
    """Those of a run's counts that only a user's class has."""
    return {name: count for name, count in counts.items() if name not in counter_names(component)}
