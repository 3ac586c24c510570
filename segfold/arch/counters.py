"""The event counters of each component, with their units. CL and RTL count alike."""

from collections.abc import Mapping
from typing import NamedTuple

COUNTER_BITS = 40
_FIRST_RELEASE_ADDRESS = 0x400


class Counter(NamedTuple):
    name: str
    unit: str
    meaning: str
    address: int | None = None
    """Of its register, for good. A new one takes a free multiple of 8 in 0x200 to 0x3F8. DRAM has none."""


COUNTERS: dict[str, tuple[Counter, ...]] = {
    "a_loader": (
        Counter("columns", "elements", "elements of A sent on, once per panel and pass", 0x400),
        Counter("virtual_rows", "passes", "passes over a row of A that were dealt to a PE row", 0x408),
    ),
    "b_pointers": (
        Counter(
            "hits", "bursts", "lookups of 8 row pointers that found them, arrived or on their way", 0x410
        ),
        Counter("misses", "bursts", "lookups that fetched their pointers, from DRAM or the cache", 0x418),
    ),
    "b_loader": (Counter("slices", "slices", "line-sized slices of B requested, one per segment", 0x420),),
    "coalescer": (Counter("coalesced", "slices", "slices served from the line of the slice before", 0x428),),
    "cache": (
        Counter("hits", "lines", "lookups of elements that found their line, arrived or on its way", 0x430),
        Counter("misses", "lines", "lookups of elements that fetched their line from DRAM", 0x438),
        Counter("pointer_hits", "bursts", "misses of the pointer buffer that the cache had", 0x280),
        Counter("pointer_misses", "bursts", "those for which the cache fetched a line from DRAM", 0x288),
    ),
    "window": (
        Counter(
            "multicasts", "segments", "segments sent; one sent to its rows in two turns counts twice", 0x440
        ),
        Counter("multicast_elements", "elements", "B elements in those segments", 0x448),
        Counter("lanes_full_cycles", "cycles", "SelectA used every multicast lane", 0x450),
        Counter(
            "window_full_cycles",
            "cycles",
            "a lane was unused, and the window was full of waiting work",
            0x458,
        ),
        Counter(
            "supply_cycles", "cycles", "a lane was unused, and the loaders had not filled the window", 0x460
        ),
    ),
    "multicast": (Counter("deliveries", "segments", "segments handed to a PE row", 0x468),),
    "array": (
        Counter("macs", "products", "elements of B that reached a PE row in a row's first pass", 0x470),
        Counter("repeated_macs", "products", "the same in later passes", 0x478),
        Counter("hops", "moves", "elements passed on by a PE that holds a smaller column", 0x480),
        Counter("shifts", "moves", "entries pushed on by a smaller column", 0x488),
        Counter("folds", "PEs", "PEs that a virtual row grew into in a neighbouring PE row", 0x490),
        Counter("loans", "claims", "times that a PE row got PEs of a neighbour", 0x498),
        Counter("spills", "updates", "elements that went to the scratchpad", 0x4A0),
        Counter("collisions", "probes", "slots tried because the one before held another column", 0x4A8),
        Counter("overflows", "elements", "elements that found no slot, and were left to another pass", 0x4B0),
        Counter("reruns", "passes", "virtual rows that left columns to another pass", 0x4B8),
        Counter("ipm_writes", "entries", "IPM entries brought up to date", 0x4C0),
        Counter("inject_row_cycles", "row-cycles", "a PE row took a segment", 0x4C8),
        Counter("starved_row_cycles", "row-cycles", "a PE row had no segment to take", 0x4D0),
        Counter("fifo_row_cycles", "row-cycles", "a segment waited for room in the PE FIFOs", 0x4D8),
        Counter(
            "bank_row_cycles", "row-cycles", "a segment waited for the banks to take the one before", 0x4E0
        ),
        Counter(
            "merge_row_cycles", "row-cycles", "a segment waited for an earlier virtual row to settle", 0x4E8
        ),
        Counter(
            "drain_row_cycles", "row-cycles", "a segment waited for an earlier virtual row to drain", 0x4F0
        ),
        Counter("fold_row_cycles", "row-cycles", "a segment waited while PEs changed hands", 0x4F8),
    ),
    "writeback": (Counter("entries", "entries", "C entries received", 0x500),),
    "dram": (
        Counter("a_bytes", "bytes", "read for A: pointers, columns and values"),
        Counter("b_bytes", "bytes", "read for B: pointers, columns and values"),
        Counter("c_bytes", "bytes", "written for C: its table, columns and values"),
        Counter("activates", "commands", "HBM2 rows opened"),
    ),
}
LIMITS = {"lanes_full": "multicast lanes", "window_full": "busy PE rows", "supply": "memory"}
"""What held SelectA back. Each has a window counter, `<limit>_cycles`."""


def counter_names(component: str, model: object = None) -> list[str]:
    """Those that every model of the component has, and then any `counters` of this one."""
    usual = [counter.name for counter in COUNTERS[component]]
    return [*usual, *(name for name in getattr(model, "counters", ()) if name not in usual)]


def later_counters(component: str) -> list[str]:
    """Those that came after the first release. A model may lack them, and they then read 0."""
    return [c.name for c in COUNTERS[component] if c.address and c.address < _FIRST_RELEASE_ADDRESS]


def required_counters(component: str, model: object = None) -> list[str]:
    """Those that this model must have at CL and RTL."""
    optional = set(later_counters(component)) - set(getattr(model, "counters", ()))
    return [name for name in counter_names(component, model) if name not in optional]


def added_counts(component: str, counts: Mapping[str, int]) -> dict[str, int]:
    """Those of a run's counts that only a user's class has."""
    return {name: count for name, count in counts.items() if name not in counter_names(component)}
