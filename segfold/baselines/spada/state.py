"""The records of the Spada model."""

from typing import NamedTuple

import numpy as np

from segfold.baselines.fibers import Fibers
from segfold.baselines.hardware import MAX_SPADA_LANES
from segfold.baselines.memory import LAYOUT
from segfold.baselines.spada.height import CHOOSER
from segfold.native.compiled import Array, integers, record

NONE = -1
MERGE_UNITS = 16
MERGE_INPUTS = 8

# The memory of spada-sim, which counts in words of 8 bytes.
REFERENCE_CACHE_ELEMENTS = 98_304
REFERENCE_WORD_BYTES = 8
REFERENCE_ELEMENT_WORDS = 2
REFERENCE_WORDS_PER_CYCLE = 16
REFERENCE_MISS_WORDS = 30

# A partial fiber goes by the position in A of the first nonzero that it sums, so fibers lie in row order.
# `start` is its place in the model's pool. One that came straight from `lanes` lanes and has spilled may
# lose that place, and is then made again when it is read: the spills of a dense product would fill the host.
UNUSED, CACHED, SPILLED, FINAL = range(4)
FIBER = record(
    *integers("start", "length", "address"),
    *((name, np.int32) for name in ("row", "next_in_row", "older", "newer")),
    ("lanes", np.int8),
    ("place", np.int8),
)

# Lists of rows that may have work: eight fibers for a merge unit, a last few, or a pair for a PE.
FULL_MERGE, LAST_MERGE, PE_MERGE = range(3)
ROW = record(
    *integers("ready_at", "block_cost"),
    *((name, np.int32) for name in ("oldest", "newest", "fibers", "spilled", "tasks", "c_length")),
    ("next_listed", np.int32, 3),
    ("is_listed", np.uint8, 3),
    ("is_handed_out", np.bool_),
)

B_ROW = record(*integers("ticket"), ("priority", np.int32), ("is_cached", np.bool_))
READ = record(*integers("address", "size"))

PE = record(
    *integers("started_at", "ends_at", "drained_at", "ticket", "cost", "carried_words", "credit"),
    *integers("width", "block_row", "block_height", "output_count"),
    ("is_busy", np.bool_),
    ("outputs", np.int32, MAX_SPADA_LANES),
)
MERGE_UNIT = record(*integers("ends_at", "output"), ("is_busy", np.bool_))

COUNTERS = (
    *("blocks", "windows", "pe_merges", "unit_merges", "unit_merged_elements", "partial_elements"),
    *("b_row_hits", "b_row_misses", "b_elements_read", "elements_spilled", "elements_reloaded"),
)
MACHINE = record(
    *integers("fixed_height", "block_row", "block_height", "block_offset", "block_length", "pointers_read"),
    *integers("cache_free", "cached_b_elements", "heap_length", "oldest_cached", "newest_cached"),
    # What the task being started or finished has cost: words of spada-sim's memory, or reads to wait for.
    *integers("words", "ticket"),
    *integers("now", "reads_posted", "reads_done", "new_reads"),
    *integers("pool_length", "work", "macs", *COUNTERS),
    ("one", np.int32),
    *((name, np.bool_) for name in ("integer", "is_reference", "is_done")),
    ("first_listed", np.int64, 3),
    ("last_listed", np.int64, 3),
    ("merge_starts", np.int64, MERGE_INPUTS + 1),
    ("units", MERGE_UNIT, MERGE_UNITS),
    ("chooser", CHOOSER),
    ("layout", LAYOUT),
)


class Storage(NamedTuple):
    """What the cache knows."""

    rows: Array
    fibers: Array
    b_starts: Array
    b_rows: Array
    b_heap: Array
    recent_bursts: Array
    new_reads: Array
    """What this cycle's tasks have asked of DRAM."""


class Datapath(NamedTuple):
    """What holds elements."""

    a: Fibers
    b: Fibers
    lanes: Array
    pool: Array
    merge_inputs: Array
    merge_spare: Array
