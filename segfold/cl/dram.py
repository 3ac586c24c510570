"""DRAM and the DRAM controller, off chip: line ports in front of HBM2, a fixed latency or a user's model.

Each read port answers in order, and holds up to `dram.outstanding` reads. RTL runs use this model too.
"""

from typing import Any

from segfold.arch import memory_calls
from segfold.arch.layout import BURST_BYTES, BURST_WORDS
from segfold.arch.memory_calls import NO_TAG, OUTSIDE
from segfold.arch.memory_model import READ_A, READ_B, WRITE_C, MemoryTiming
from segfold.cl.channel import can_pop, can_push, peek, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.records import copy_words, counters_of
from segfold.config.schema import MAX_OUTSTANDING, MAX_WRITE_PORTS, Config
from segfold.memory import hbm2
from segfold.native.compiled import Array, Record, integers, logic, new_record, record

A_PORT, POINTER_PORT, B_PORT = PORTS = range(3)

# A read brings a block of `words`, and costs `bursts`. `offered_bursts` is how far the next block has got.
READ_PORT = record(
    *integers("words", "bursts", "accepted", "offered", "offered_bursts", "answered"),
    ("reads", record(*integers("block", "missing_bursts", "due")), (MAX_OUTSTANDING,)),
)
STATE = record(
    *integers("timed", "latency", "outstanding", "line_words", "write_ports", "write_bursts"),
    *integers("now", "writes_done_at"),
    *counters_of("dram"),
    ("written_bursts", "i8", (MAX_WRITE_PORTS,)),
    ("read_port", READ_PORT, (len(PORTS),)),
    ("outside", OUTSIDE),
    ("hbm", hbm2.HBM2),
)
"""`timed` is for HBM2 and a ticked memory, which take bursts when they can and say when those are done."""


def new_storage(config: Config, memory: Array, model: MemoryTiming | None = None) -> tuple[Record, Array]:
    """`memory` is the image, one row of words per line, and gets C. The caller keeps `model` alive."""
    s = new_record(STATE)
    dram = config.dram
    memory_calls.attach(s.outside, model)
    s.timed = dram.model == "hbm2" if model is None else bool(s.outside.ticked)
    s.latency, s.outstanding, s.write_ports = dram.latency, dram.outstanding, dram.write_ports
    s.line_words = config.line_words
    bursts = config.cache.line // BURST_BYTES
    s.read_port["words"] = config.line_words
    s.read_port["words"][POINTER_PORT] = BURST_WORDS
    if dram.accounting == "full":
        s.read_port["bursts"] = s.read_port["words"] // BURST_WORDS
        s.write_bursts = bursts
    else:
        # Values are half of a line of B; its columns and pointers, A and C are free.
        s.read_port["bursts"][B_PORT] = max(1, bursts // 2)
    hbm2.configure(s.hbm, hbm2.stack(dram.channels, dram.refresh, dram.timing))
    return s, memory


@logic
def _offer(s: Record, line: int, first: int, bursts: int, kind: int, tag: int) -> int:
    """Offer a line's bursts from `first` on, until one is refused. Return how far that got."""
    if not s.timed:
        return bursts
    # Lines cost in proportion to what is charged, so a half-charged line still spreads over all channels.
    start = line * bursts
    if s.outside.ticked:
        return memory_calls.offer(s.outside, kind, start + first, start + bursts, tag) - start
    while first < bursts and hbm2.offer(s.hbm, (start + first) * BURST_BYTES, kind == WRITE_C, tag):
        first += 1
    return first


@logic
def _latency(s: Record, kind: int, first_word: int, bursts: int) -> int:
    """Of an access that is charged, and not `timed`."""
    if s.outside.model:
        return memory_calls.latency(s.outside, kind, first_word // BURST_WORDS, bursts, s.now)
    return int(s.latency)


@logic
def _serve_reads(s: Record, memory: Array, index: int, request: Record, block: int, response: Record) -> int:
    """One cycle of a read port, whose `request` is for `block`. Return the bytes charged."""
    port, kind = s.read_port[index], READ_A if index == A_PORT else READ_B
    charged = 0
    if port.accepted - port.answered < s.outstanding and can_pop(request):
        read = port.reads[port.accepted % MAX_OUTSTANDING]
        read.block = block
        pop(request)
        read.missing_bursts = port.bursts if s.timed else 0
        read.due = s.now + 1
        if port.bursts and not s.timed:
            read.due = s.now + _latency(s, kind, block * port.words, port.bursts)
        memory_calls.note(s.outside, kind, block * port.bursts, port.bursts, s.now)
        port.accepted += 1
        charged = port.bursts * BURST_BYTES
    if port.offered < port.accepted:
        slot = port.offered % MAX_OUTSTANDING
        tag = index * MAX_OUTSTANDING + slot
        port.offered_bursts = _offer(s, port.reads[slot].block, port.offered_bursts, port.bursts, kind, tag)
        if port.offered_bursts == port.bursts:
            port.offered += 1
            port.offered_bursts = 0
    if port.answered < port.offered and can_push(response):
        read = port.reads[port.answered % MAX_OUTSTANDING]
        if read.missing_bursts == 0 and read.due <= s.now:
            # A faulty design may ask for any line. Like real memory, the image wraps around.
            line, first = divmod(read.block * port.words, s.line_words)
            copy_words(push(response).words, memory[line % len(memory), first:], port.words)
            port.answered += 1
    return int(charged)


@logic
def _serve_write(s: Record, memory: Array, port: int, c_write: Record) -> None:
    line = peek(c_write).line
    s.written_bursts[port] = _offer(s, line, s.written_bursts[port], s.write_bursts, WRITE_C, NO_TAG)
    if s.written_bursts[port] == s.write_bursts:
        copy_words(memory[line % len(memory)], pop(c_write).words, s.line_words)
        s.written_bursts[port] = 0
        memory_calls.note(s.outside, WRITE_C, line * s.write_bursts, s.write_bursts, s.now)
        s.c_bytes += s.write_bursts * BURST_BYTES
        if s.write_bursts and not s.timed:
            latency = _latency(s, WRITE_C, line * s.line_words, s.write_bursts)
            s.writes_done_at = max(s.writes_done_at, s.now + latency)


@logic
def _arrive(s: Record, tag: int, bursts: int) -> None:
    s.read_port[tag // MAX_OUTSTANDING].reads[tag % MAX_OUTSTANDING].missing_bursts -= bursts


@logic
def tick(
    s: Record,
    memory: Array,
    a_request: Record,
    a_response: Record,
    pointer_request: Record,
    pointer_response: Record,
    b_request: Record,
    b_response: Record,
    c_write: Array,
) -> None:
    s.b_bytes += _serve_reads(s, memory, B_PORT, b_request, peek(b_request).line, b_response)
    burst = peek(pointer_request).burst
    s.b_bytes += _serve_reads(s, memory, POINTER_PORT, pointer_request, burst, pointer_response)
    s.a_bytes += _serve_reads(s, memory, A_PORT, a_request, peek(a_request).line, a_response)
    for port in range(s.write_ports):
        if can_pop(c_write[port]):
            _serve_write(s, memory, port, c_write[port])
    s.now += 1
    if s.outside.ticked:
        for _ in range(memory_calls.tick(s.outside)):
            tag, bursts = memory_calls.take_done(s.outside)
            if tag != NO_TAG:
                _arrive(s, tag, bursts)
    elif s.timed:
        hbm2.tick(s.hbm)
        for i in range(s.hbm.returned_count):
            _arrive(s, s.hbm.returned[i], 1)
        s.activates = s.hbm.activates


@logic
def is_idle(s: Record) -> bool:
    """Whether every accepted write has reached the memory's cells."""
    return bool(hbm2.is_idle(s.hbm) and not s.outside.unfinished and s.now >= s.writes_done_at)


def trace(s: Record) -> str:
    a, pointers, b = s.read_port["accepted"] - s.read_port["answered"]
    return f"M a{a:<3} p{pointers:<3} b{b:<3}"


class DramCL(SteppedComponent):
    """`DramCL(config, memory, model=None)`, with the arguments of `new_storage`."""

    name, new_storage, tick, trace, is_idle = "dram", new_storage, tick, trace, is_idle

    def construct(s, config: Config, *extra: Any) -> None:
        super().construct(config, *extra)
        s.asks_if_idle = s.bound("is_idle", s.storage[0])

    def sample(s) -> dict[str, int]:
        return {**super().sample(), "idle": s.asks_if_idle()}

    def idle(s) -> bool:
        return bool(s.at_edge.get("idle", True))
