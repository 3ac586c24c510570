"""Build Spada's state, run it, and collect C."""

import time

import numpy as np

from segfold.arch.layout import ELEMENT_BYTES
from segfold.arch.memory_log import MemoryLog
from segfold.arch.memory_model import MemoryTiming
from segfold.baselines.fibers import ELEMENT, is_integer, to_fibers, to_matrix
from segfold.baselines.hardware import BaselineRun, Spada
from segfold.baselines.memory import dram_counters, lay_out, new_port, new_tags, show_accesses
from segfold.baselines.spada import state
from segfold.baselines.spada.height import band_ends
from segfold.baselines.spada.lanes import LANE
from segfold.baselines.spada.scheduler import compact, run
from segfold.baselines.spada.state import MERGE_INPUTS, MERGE_UNITS, NONE, Datapath, Storage
from segfold.config import Config
from segfold.errors import StuckError
from segfold.matrices import Operands
from segfold.matrices.product import products_per_row
from segfold.native.compiled import Record, new_record
from segfold.support import progress

_MIN_POOL = 1 << 21
_RECENT_BURST_SETS, _RECENT_BURST_WAYS = 32, 4


def run_spada(
    operands: Operands,
    hardware: Spada,
    config: Config | None,
    model: MemoryTiming | None = None,
    log: MemoryLog | None = None,
) -> BaselineRun:
    """Without a configuration, the cache and the memory are those of spada-sim."""
    a, b = operands.a, operands.b
    machine, port = _new_machine(operands, hardware, config), new_port(config, model)
    show_accesses(port, machine["layout"], log)
    pes, bands = np.zeros(hardware.pes, state.PE), band_ends(np.diff(a.indptr))
    longest_fiber = min(b.shape[1], int(products_per_row(a, b).max(initial=0)))
    # What the tasks that start in one cycle can add to the pool. Pages that stay untouched take no memory.
    headroom = min((2 * hardware.pes * hardware.lanes + MERGE_UNITS) * longest_fiber, 4 * operands.macs)
    pool_limit = _pool_limit(0, a.nnz)
    data = Datapath(
        a=to_fibers(a),
        b=to_fibers(b),
        lanes=np.zeros(hardware.lanes, LANE),
        pool=np.empty(pool_limit + headroom, ELEMENT),
        merge_inputs=np.empty(MERGE_INPUTS * longest_fiber, ELEMENT),
        merge_spare=np.empty(MERGE_INPUTS * longest_fiber, ELEMENT),
    )
    storage = Storage(
        rows=np.zeros(a.shape[0], state.ROW),
        fibers=np.zeros(a.nnz, state.FIBER),
        b_starts=data.b.starts,
        b_rows=np.zeros(b.shape[0], state.B_ROW),
        b_heap=np.empty(b.shape[0], np.int64),
        recent_bursts=new_tags(_RECENT_BURST_SETS, _RECENT_BURST_WAYS),
        # A lane reads an element of A and a row of B with its pointers, and may bring back a finished row.
        new_reads=np.empty(hardware.pes * (4 * hardware.lanes + 1) + MERGE_UNITS, state.READ),
    )
    with progress.task("Compiling Spada (only on its first run)"):
        run(machine, port, storage, data, pes, bands, 0)
        compact(storage.fibers[:0], storage.rows, data.pool, data.pool)
    start = time.perf_counter()
    with progress.task("Simulating spada", total=operands.macs) as report:
        while not machine["is_done"]:
            run(machine, port, storage, data, pes, bands, pool_limit)
            report(int(machine["macs"]))
            if machine["is_done"] or machine["pool_length"] >= pool_limit:
                fresh = np.empty(_pool_limit(int(machine["pool_length"]), a.nnz) + headroom, ELEMENT)
                machine["pool_length"] = compact(storage.fibers, storage.rows, data.pool, fresh)
                data, pool_limit = data._replace(pool=fresh), _pool_limit(int(machine["pool_length"]), a.nnz)
    seconds = time.perf_counter() - start
    for row in np.flatnonzero(storage.rows["fibers"])[:1]:
        raise StuckError(f"Spada is stuck: all is idle, but row {row} of C still has partial fibers")

    c = to_matrix(storage.rows["c_length"], data.pool[: machine["pool_length"]], b.shape[1], is_integer(a))
    counters = {name: int(machine[name]) for name in state.COUNTERS} | dram_counters(port)
    counters["drain_credit"] = int(pes["credit"].min())
    read_bytes, write_bytes = int(port["reads"]["bytes"]), int(port["writes"]["bytes"])
    if config is None:
        element_bytes = state.REFERENCE_ELEMENT_WORDS * state.REFERENCE_WORD_BYTES
        read_bytes = (a.nnz + counters["b_elements_read"] + counters["elements_reloaded"]) * element_bytes
        write_bytes = (c.nnz + counters["elements_spilled"]) * element_bytes
    cycles = int(port["hbm"]["now"]) - counters["drain_credit"]
    multipliers = hardware.pes * hardware.lanes
    return BaselineRun(
        c, cycles, int(machine["macs"]), read_bytes, write_bytes, seconds, counters, multipliers
    )


def _pool_limit(length: int, fibers: int) -> int:
    """The length at which a pool that now holds `length` elements is next compacted."""
    return 2 * length + fibers + _MIN_POOL


def _new_machine(operands: Operands, hardware: Spada, config: Config | None) -> Record:
    machine = new_record(state.MACHINE)
    machine["integer"], machine["is_reference"] = is_integer(operands.a), config is None
    machine["one"] = 1 if is_integer(operands.a) else np.float32(1).view(np.int32)
    machine["cache_free"] = (
        config.shared_cache_bytes // ELEMENT_BYTES if config else state.REFERENCE_CACHE_ELEMENTS
    )
    machine["fixed_height"], machine["chooser"]["lanes"] = hardware.height or 0, hardware.lanes
    machine["oldest_cached"] = machine["newest_cached"] = machine["first_listed"] = NONE
    lay_out(machine["layout"], operands, config)
    return machine
