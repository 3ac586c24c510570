"""The baselines' way to SegFold's memory: where the matrices lie, a cache of lines, and a port to DRAM."""

import numpy as np

from segfold.arch import memory_calls
from segfold.arch.layout import BURST_BYTES, ELEMENT_BYTES, WORD_BYTES
from segfold.arch.memory_calls import NO_TAG, OUTSIDE
from segfold.arch.memory_log import MemoryLog
from segfold.arch.memory_model import READ_A, READ_B, READ_C, WRITE_C, MemoryTiming
from segfold.baselines.fibers import wide
from segfold.config import Config
from segfold.errors import StuckError
from segfold.matrices import Operands
from segfold.memory import hbm2
from segfold.memory.hbm2 import NEVER
from segfold.native.compiled import Array, Record, integers, logic, new_record, record

_QUEUE_DEPTH = 1024
_PATIENCE = 100_000
_EMPTY = -1

# A region whose items have no bytes costs nothing. One that is written grows from `base` to `end`, and
# what lies below `written` has left for DRAM.
_REGION = record(*integers("base", "item_bytes", "end", "written"))
_REGIONS = ("a_pointers", "a_elements", "b_pointers", "b_elements", "c_pointers", "c_elements", "spills")
LAYOUT = record(("line_bytes", np.int64), *((name, _REGION) for name in _REGIONS))

_TRANSFER = record(*integers("next_burst", "end_burst", "kind", "awaited", "due"))
_QUEUE = record(
    *integers("posted", "offered", "done", "bytes", "is_write"), ("transfers", _TRANSFER, _QUEUE_DEPTH)
)
PORT = record(
    *integers("fixed_latency", "progress_at", "last_due", "line_bursts", "b_base", "c_base"),
    ("outside", OUTSIDE),
    ("reads", _QUEUE),
    ("writes", _QUEUE),
    ("hbm", hbm2.HBM2),
)
"""Transfers wait here in order until DRAM takes them. Its clock, `hbm.now`, is the accelerator's too.

A `MemoryModel` is served as a `fixed_latency` is, with a latency of its own for each transfer.
"""


def lay_out(layout: Record, operands: Operands, config: Config | None, part: int = 0) -> None:
    """Place the matrices one after the other. Each `part` of an accelerator has its own place for C."""
    line = layout["line_bytes"] = config.cache.line if config else BURST_BYTES
    if config is None:
        return
    (m, k), n = operands.a.shape, operands.b.shape[1]
    items = (
        max(m, k) + 1,
        operands.a.nnz,
        max(k, n) + 1,
        operands.b.nnz,
        m + 1,
        min(operands.macs, m * n),
        0,
    )
    address = 0
    for name, count in zip(_REGIONS, items, strict=True):
        item_bytes = WORD_BYTES if name.endswith("pointers") else ELEMENT_BYTES
        if config.dram.accounting == "authors":
            item_bytes = WORD_BYTES if name == "b_elements" else 0
        size = -(-count * item_bytes // line) * line
        layout[name] = (address, item_bytes, address, address)
        address += size
    outputs = address - layout["c_pointers"]["base"]
    for name in ("c_pointers", "c_elements"):
        for field in ("base", "end", "written"):
            layout[name][field] += part * outputs


@logic
def append(region: Record, items: int) -> None:
    region.end += items * region.item_bytes


@logic
def take_whole(region: Record, unit: int) -> tuple[int, int]:
    """The address and size of the whole units that have been appended and are to be written now."""
    address = region.written
    region.written = max(address, region.end // unit * unit)
    return address, region.written - address


def new_tags(sets: int, ways: int) -> Array:
    return np.full((sets, ways), _EMPTY, np.int64)


@logic
def touch(tags: Array, line: int) -> bool:
    """Whether a set-associative LRU cache holds the line. Afterwards it does."""
    ways = tags[np.uint64(line) % np.uint64(len(tags))]
    moved = line
    for way in range(len(ways)):
        moved, ways[way] = ways[way], moved
        if moved == line:
            return True
    return False


def new_port(config: Config | None, model: MemoryTiming | None = None) -> Record:
    """Without a configuration the port is only a clock. The caller keeps `model` alive."""
    port = new_record(PORT)
    port["writes"]["is_write"] = True
    memory_calls.attach(port["outside"], model)
    if config and config.dram.model == "hbm2" and model is None:
        hbm2.configure(port["hbm"], hbm2.stack(config.dram.channels, config.dram.refresh, config.dram.timing))
    elif not port["outside"]["ticked"]:
        port["fixed_latency"] = config.dram.latency if config else 1
    return port


def show_accesses(port: Record, layout: Record, log: MemoryLog | None) -> None:
    """Tell the port what a user's memory is told of an access, and who else hears of each."""
    port["line_bursts"] = layout["line_bytes"] // BURST_BYTES
    port["b_base"], port["c_base"] = layout["b_pointers"]["base"], layout["c_pointers"]["base"]
    port["outside"]["log"] = id(log) if log else 0


def dram_counters(port: Record) -> dict[str, int]:
    names = ("row_hits", "row_misses", "row_conflicts", "activates", "refreshes")
    return {f"dram_{name}": int(port["hbm"][name]) for name in names}


@logic
def _offer(port: Record, queue: Record, is_write: bool) -> None:
    while queue.offered < queue.posted:
        slot = queue.offered & (_QUEUE_DEPTH - 1)
        transfer = queue.transfers[slot]
        while transfer.next_burst < transfer.end_burst:
            if not hbm2.offer(port.hbm, transfer.next_burst * BURST_BYTES, is_write, slot):
                return
            transfer.next_burst += 1
            port.progress_at = port.hbm.now
        queue.offered += 1


@logic
def _tick_outside(port: Record) -> None:
    """One cycle of a ticked memory."""
    for is_write in range(2):
        queue = port.writes if is_write else port.reads
        while queue.offered < queue.posted:
            slot = queue.offered & (_QUEUE_DEPTH - 1)
            transfer = queue.transfers[slot]
            transfer.next_burst = memory_calls.offer(
                port.outside,
                transfer.kind,
                transfer.next_burst,
                transfer.end_burst,
                NO_TAG if is_write else slot,
            )
            if transfer.next_burst < transfer.end_burst:
                break
            queue.offered += 1
    port.writes.done = port.writes.offered
    port.hbm.now += 1
    for _ in range(memory_calls.tick(port.outside)):
        tag, bursts = memory_calls.take_done(port.outside)
        if tag != NO_TAG:
            port.reads.transfers[tag].awaited -= bursts


@logic
def _next_event(port: Record, until: int) -> None:
    """Run to the next cycle in which something happens, or to `until`."""
    hbm, reads, writes = port.hbm, port.reads, port.writes
    if port.fixed_latency:
        if reads.done < reads.posted:
            until = min(until, reads.transfers[reads.done & (_QUEUE_DEPTH - 1)].due)
        hbm.now = until
    elif port.outside.ticked:
        _tick_outside(port)
    else:
        for is_write in range(2):
            _offer(port, writes if is_write else reads, is_write != 0)
        writes.done = writes.offered
        is_busy = not hbm2.is_idle(hbm)
        hbm2.skip_quiet_cycles(hbm, until - 1)
        hbm2.tick(hbm)
        for i in range(hbm.returned_count):
            reads.transfers[hbm.returned[i]].awaited -= 1
        if is_busy and hbm.now - port.progress_at > _PATIENCE:
            raise StuckError("the baseline is stuck: DRAM holds requests that it does not serve")
    while reads.done < reads.posted:
        oldest = reads.transfers[reads.done & (_QUEUE_DEPTH - 1)]
        if oldest.awaited or oldest.due > hbm.now:
            break
        reads.done += 1


@logic
def _latency(port: Record, transfer: Record) -> int:
    """A `MemoryModel` is asked for each line, and the slowest counts."""
    if not port.outside.model:
        return int(port.fixed_latency)
    burst, longest = transfer.next_burst, 0
    while burst < transfer.end_burst:
        stop = min(transfer.end_burst, (burst // port.line_bursts + 1) * port.line_bursts)
        longest = max(
            longest, memory_calls.latency(port.outside, transfer.kind, burst, stop - burst, port.hbm.now)
        )
        burst = stop
    return longest


@logic
def post(port: Record, queue: Record, address: int, size: int) -> None:
    """Queue the bursts that cover these bytes on `port.reads` or `port.writes`.

    A read has arrived once `reads.done` reaches its ticket, the value of `reads.posted` after this call.
    While the queue is full the whole accelerator waits, so the clock may move.
    """
    if size == 0:
        return
    if port.fixed_latency:
        port.writes.done = port.writes.posted
    while queue.posted - queue.done == _QUEUE_DEPTH:
        _next_event(port, NEVER if port.fixed_latency else port.hbm.now + 1)
    transfer = queue.transfers[queue.posted & (_QUEUE_DEPTH - 1)]
    transfer.next_burst, transfer.end_burst = address // BURST_BYTES, (address + size - 1) // BURST_BYTES + 1
    bursts = transfer.end_burst - transfer.next_burst
    transfer.awaited = 0 if port.fixed_latency else bursts
    read = READ_A if address < port.b_base else READ_B if address < port.c_base else READ_C
    transfer.kind = WRITE_C if queue.is_write else read
    memory_calls.note(port.outside, transfer.kind, transfer.next_burst, bursts, port.hbm.now)
    transfer.due = port.hbm.now + _latency(port, transfer)
    port.last_due = max(port.last_due, transfer.due)
    queue.posted += 1
    queue.bytes += bursts * BURST_BYTES


@logic
def advance(port: Record, until: int, ticket: int) -> None:
    """Run until cycle `until`, or until `ticket` reads have arrived."""
    while port.hbm.now < until and port.reads.done < ticket:
        _next_event(port, until)


@logic
def drain(port: Record) -> None:
    """Run until DRAM has done every transfer."""
    advance(port, wide(NEVER), port.reads.posted)
    port.hbm.now = max(port.hbm.now, port.last_due)
    while not port.fixed_latency and (
        port.writes.done < port.writes.posted or port.outside.unfinished or not hbm2.is_idle(port.hbm)
    ):
        _next_event(port, port.hbm.now + 1)
