"""Share A among Flexagon's arrays, run them against one memory, and collect C."""

import itertools
import time

import numpy as np

from segfold.arch.layout import WORD_BYTES
from segfold.arch.memory_log import MemoryLog
from segfold.arch.memory_model import MemoryTiming
from segfold.baselines.fibers import ELEMENT, is_integer, longest_row, to_fibers, to_matrix
from segfold.baselines.flexagon import controller
from segfold.baselines.flexagon.controller import BATCH, COLUMN_LINE, Buffers, Inputs, run_ahead
from segfold.baselines.flexagon.trace import ARRAY, COUNTERS, EVENT, replay
from segfold.baselines.hardware import BaselineRun, Flexagon
from segfold.baselines.memory import dram_counters, lay_out, new_port, new_tags, show_accesses
from segfold.config import Config
from segfold.matrices import Operands
from segfold.matrices.product import products_per_row
from segfold.native.compiled import Array, Record
from segfold.support import progress

_DATAFLOWS = {"ip": controller.INNER, "op": controller.OUTER, "gust": controller.GUSTAVSON}


def run_flexagon(
    dataflow: str,
    operands: Operands,
    hardware: Flexagon,
    config: Config | None,
    model: MemoryTiming | None = None,
    log: MemoryLog | None = None,
) -> BaselineRun:
    """Without a configuration, every access takes `hardware.latency` cycles."""
    arrays = _new_arrays(dataflow, operands, hardware, config)
    inputs = _inputs(dataflow, operands, arrays)
    traces, buffers = _new_buffers(operands, inputs, hardware, config)
    port = new_port(config, model)
    show_accesses(port, arrays[0]["layout"], log)
    c_parts: list[list[Array]] = [[] for _ in arrays]

    def refill(index: int) -> None:
        run_ahead(arrays[index], inputs, buffers[index])
        c_parts[index].append(buffers[index].c[: arrays[index]["c_length"]].copy())

    with progress.task("Compiling Flexagon (only on its first run)"):
        index = replay(port, arrays, traces)
        run_ahead(np.zeros(1, ARRAY)[0], inputs, buffers[0])  # An array without rows.
    start = time.perf_counter()
    with progress.task(f"Simulating flexagon-{dataflow}", total=operands.macs) as report:
        while index >= 0:
            refill(index)
            index = replay(port, arrays, traces)
            report(int(arrays["macs"].sum()))
    seconds = time.perf_counter() - start

    counters = {name: int(arrays[name].sum()) for name in (*COUNTERS, "stall_cycles")}
    elements = np.concatenate([part for parts in c_parts for part in parts])
    return BaselineRun(
        c=to_matrix(buffers[0].c_lengths, elements, operands.b.shape[1], is_integer(operands.a)),
        cycles=int(port["hbm"]["now"]),
        macs=int(arrays["macs"].sum()),
        dram_read_bytes=int(port["reads"]["bytes"]) if config else counters["loads"] * WORD_BYTES,
        dram_write_bytes=int(port["writes"]["bytes"]) if config else counters["stores"] * WORD_BYTES,
        sim_seconds=seconds,
        counters=counters | dram_counters(port),
        multipliers=hardware.arrays * hardware.multipliers,
        caches=hardware.arrays,
    )


def _new_arrays(dataflow: str, operands: Operands, hardware: Flexagon, config: Config | None) -> Array:
    """Each array gets consecutive rows of A, with as near as can be the same number of nonzeros."""
    a = operands.a
    cuts = np.searchsorted(a.indptr, np.arange(hardware.arrays + 1) * a.nnz / hardware.arrays)
    cuts[-1] = a.shape[0]
    arrays = np.zeros(hardware.arrays, ARRAY)
    arrays["row"], arrays["end_row"], arrays["position"] = cuts[:-1], cuts[1:], a.indptr[cuts[:-1]]
    arrays["dataflow"], arrays["columns"] = _DATAFLOWS[dataflow], operands.b.shape[1]
    arrays["multipliers"], arrays["levels"] = hardware.multipliers, (hardware.multipliers - 1).bit_length()
    arrays["latency"] = 1 if config else hardware.latency
    arrays["integer"], arrays["stores_zeros"] = is_integer(a), config is None
    for part, array in enumerate(arrays):
        lay_out(array["layout"], operands, config, part)
    return arrays


def _inputs(dataflow: str, operands: Operands, arrays: Array) -> Inputs:
    a = to_fibers(operands.a)
    a_by_columns = a.elements[:0]
    if dataflow == "op":
        shares = itertools.pairwise([*arrays["position"], len(a.elements)])
        order = [first + np.argsort(a.elements["column"][first:stop]) for first, stop in shares]
        a_by_columns = a.elements[np.concatenate(order)]
    b_by_columns = (
        _column_lines(operands, arrays[0]["layout"]) if dataflow == "ip" else np.empty(0, COLUMN_LINE)
    )
    return Inputs(a, to_fibers(operands.b), a_by_columns, b_by_columns)


def _column_lines(operands: Operands, layout: Record) -> Array:
    b, line_bytes = operands.b, layout["line_bytes"]
    element_ends = np.cumsum(np.bincount(b.indices, minlength=b.shape[1]))
    parts = []
    for region, ends in (
        (layout["b_pointers"], np.arange(b.shape[1]) + 2),
        (layout["b_elements"], element_ends),
    ):
        byte_ends = ends * region["item_bytes"]
        offsets = np.arange(0, byte_ends.max(initial=0), line_bytes)
        part = np.empty(len(offsets), COLUMN_LINE)
        part["column"] = np.searchsorted(byte_ends, offsets, side="right")
        part["line"] = (region["base"] + offsets) // line_bytes
        parts.append(part)
    lines: Array = np.concatenate(parts)
    return lines[np.argsort(lines["column"], kind="stable")]


def _new_cache(config: Config | None) -> Array:
    if config is None:
        return new_tags(1, 1)
    return new_tags(config.shared_cache_bytes // (config.cache.ways * config.cache.line), config.cache.ways)


def _new_buffers(
    operands: Operands, inputs: Inputs, hardware: Flexagon, config: Config | None
) -> tuple[Array, list[Buffers]]:
    """Room for a batch and the largest step that can follow it. Pages that stay untouched take no memory."""
    a, b = operands.a, operands.b
    row_products = int(products_per_row(a, b).max(initial=0))
    step_products = min(operands.macs, max(row_products, hardware.multipliers * longest_row(b)))
    step_nonzeros = max(hardware.multipliers, longest_row(a))
    step_events = step_products + 16 * step_nonzeros + 2 * len(inputs.b_by_columns) + sum(a.shape)
    traces = np.empty((hardware.arrays, BATCH + step_events), EVENT)
    c_lengths = np.zeros(a.shape[0], np.int64)
    return traces, [
        Buffers(
            trace=trace,
            tags=_new_cache(config),
            products=np.empty(row_products, ELEMENT),
            product_starts=np.empty(hardware.multipliers + 1, np.int64),
            partials=np.empty(row_products, ELEMENT),
            partial_starts=np.empty(step_nonzeros, np.int64),
            spare=np.empty(row_products, ELEMENT),
            c=np.empty(BATCH + step_products, ELEMENT),
            c_lengths=c_lengths,
        )
        for trace in traces
    ]
