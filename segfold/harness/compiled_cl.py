"""The whole CL design in one compiled loop. It calls the same step functions as the PyMTL3 components."""

import time
from typing import Any

import numpy as np

from segfold import progress
from segfold.arch.counters import counter_names
from segfold.arch.ports import JOB_LINKS, LINKS
from segfold.arch.transactions import Done, Job
from segfold.cl import (
    a_loader,
    array,
    b_loader,
    b_pointers,
    cache,
    coalescer,
    dram,
    multicast,
    window,
    writeback,
)
from segfold.cl.channel import latch, latch_lanes
from segfold.cl.records import channel_type
from segfold.compiled import Array, Record, logic, record, short_loops, step
from segfold.config.schema import MAX_ROWS, Config
from segfold.harness.outcome import Outcome, Watchdog, Work, describe_stall
from segfold.host.image import Image

# Short enough for Ctrl-C and the progress display, long enough to hide the call.
_CYCLES_PER_CALL = 4096

_MODELS: dict[str, Any] = {
    "a_loader": a_loader,
    "b_pointers": b_pointers,
    "b_loader": b_loader,
    "coalescer": coalescer,
    "cache": cache,
    "window": window,
    "multicast": multicast,
    "array": array,
    "writeback": writeback,
    "dram": dram,
}
WIRES = record(*((link.name, channel_type(link), (MAX_ROWS,) if link.lanes else ()) for link in LINKS))
DESIGN = record(("cycle", "i8"), ("wires", WIRES), *((name, model.STATE) for name, model in _MODELS.items()))


@logic
def _clock_edge(d: Record) -> None:
    w, lanes, rows = d.wires, d.window.lanes, d.array.rows
    latch(w.load_job)
    latch(w.pointer_job)
    latch(w.coalescer_job)
    latch(w.cache_job)
    latch(w.store_job)
    latch(w.a_request)
    latch(w.a_response)
    latch_lanes(w.a_element, rows)
    latch_lanes(w.scope, rows)
    latch_lanes(w.ticket, rows)
    latch(w.pointer_request)
    latch(w.pointer_response)
    latch_lanes(w.b_row, rows)
    latch_lanes(w.slice_request, lanes)
    latch_lanes(w.line_request, d.cache.lanes)
    latch(w.b_request)
    latch(w.b_response)
    latch_lanes(w.line_response, d.cache.lanes)
    latch_lanes(w.slice_response, lanes)
    latch_lanes(w.segment, lanes)
    latch(w.selection)
    latch_lanes(w.delivery, rows)
    latch(w.credit)
    latch(w.taken)
    latch_lanes(w.piece, rows)
    latch_lanes(w.beat, rows)
    latch_lanes(w.c_write, d.dram.write_ports)
    latch(w.retired)
    latch(w.all_retired)
    latch(w.finished)
    d.cycle += 1


@logic
def _is_done(d: Record) -> bool:
    for port in range(d.dram.write_ports):
        if d.wires.c_write[port].level:
            return False
    return bool(d.wires.finished.level and dram.is_idle(d.dram))


@step
def _run(
    designs: Array, frames: Array, tags: Array, lines: Array, sram: Array, memory: Array, cycles: int
) -> bool:
    d: Record = designs[0]
    w = d.wires
    for _ in range(cycles):
        if _is_done(d):
            break
        a_loader.tick(
            d.a_loader,
            w.load_job,
            w.a_request,
            w.a_response,
            w.a_element,
            w.scope,
            w.ticket,
            w.retired,
            w.all_retired,
        )
        b_pointers.tick(
            d.b_pointers, frames, w.pointer_job, w.a_element, w.pointer_request, w.pointer_response, w.b_row
        )
        b_loader.tick(d.b_loader, w.b_row, w.slice_request, w.slice_response, w.segment, w.taken)
        coalescer.tick(
            d.coalescer, w.coalescer_job, w.slice_request, w.line_request, w.line_response, w.slice_response
        )
        cache.tick(
            d.cache, tags, lines, w.cache_job, w.line_request, w.b_request, w.b_response, w.line_response
        )
        window.tick(d.window, w.segment, w.selection, w.credit)
        multicast.tick(d.multicast, w.selection, w.delivery)
        array.tick(d.array, sram, w.scope, w.delivery, w.credit, w.taken, w.piece, w.beat)
        writeback.tick(
            d.writeback,
            w.store_job,
            w.ticket,
            w.piece,
            w.beat,
            w.c_write,
            w.retired,
            w.all_retired,
            w.finished,
        )
        dram.tick(
            d.dram,
            memory,
            w.a_request,
            w.a_response,
            w.pointer_request,
            w.pointer_response,
            w.b_request,
            w.b_response,
            w.c_write,
        )
        _clock_edge(d)
    return _is_done(d)


class CompiledDesign:
    """The CL design after reset, with a job waiting at its ports. `state` is one DESIGN record."""

    def __init__(self, image: Image, config: Config) -> None:
        self.config = config
        # Passed as an array: given the bare record, NumPy would describe all its fields anew in every call.
        self._designs = np.zeros(1, DESIGN)
        self.state: Record = self._designs.view(np.recarray)[0]
        self._arrays: list[Array] = []
        for name, model in _MODELS.items():
            self.state[name], *arrays = model.new_storage(config, *([image.memory] if name == "dram" else []))
            self._arrays += arrays
        for link in LINKS:
            self.state.wires[link.name]["depth"] = link.depth(config)
        self.offer(image.job)
        with progress.task("Compiling the cycle-level model (once)"), short_loops():
            self.advance(0)

    def offer(self, job: Job) -> None:
        """Begin a job, after reset or once the one before has ended."""
        wires = self.state.wires
        wires.finished.popped, wires.finished.level = wires.finished.pushed, 0
        for link in JOB_LINKS:
            channel = wires[link.name]
            channel["slot"][channel["pushed"] % link.most_depth] = tuple(job)
            channel["pushed"] += 1
            channel["level"] = 1

    def done(self) -> Done:
        """What the job that has ended reports."""
        finished = self.state.wires.finished
        return Done(*finished.slot[finished.popped % len(finished.slot)].tolist())

    @property
    def cycle(self) -> int:
        return int(self.state.cycle)

    def advance(self, cycles: int) -> bool:
        """Run that many cycles, or to the end of the job. True once it has ended."""
        frames, tags, lines, sram, memory = self._arrays
        return _run(self._designs, frames, tags, lines, sram, memory, cycles)

    def counts(self) -> dict[str, dict[str, int]]:
        return {name: {key: int(self.state[name][key]) for key in counter_names(name)} for name in _MODELS}

    def traces(self) -> dict[str, str]:
        return {name: model.trace(self.state[name]) for name, model in _MODELS.items()}

    def describe(self) -> str:
        waiting = [
            (link.name, link.receiver) for link in LINKS if np.any(self.state.wires[link.name]["level"])
        ]
        return describe_stall(waiting, self.traces())


def run_compiled(image: Image, config: Config) -> Outcome:
    """Run the image's job at CL, leaving C in the image."""
    design = CompiledDesign(image, config)
    watchdog = Watchdog(image, config)
    state = design.state
    with progress.task("Simulating", watchdog.products) as report:
        start = time.perf_counter()
        while not design.advance(_CYCLES_PER_CALL):
            report(state.array.macs)
            work = Work(state.wires.a_response.popped, state.multicast.deliveries, state.writeback.entries)
            watchdog.check(design.cycle, work, design.describe)
        seconds = time.perf_counter() - start
    return Outcome(design.cycle, design.counts(), seconds, design.done())
