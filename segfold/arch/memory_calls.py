"""How compiled code reaches a user's memory and a log of accesses, which are Python objects.

It holds their addresses as data, so no such memory compiles anything. Whoever attaches one keeps it alive.
"""

from segfold.arch.layout import BURST_BYTES
from segfold.arch.memory_model import MemoryTiming
from segfold.native.addresses import python_method
from segfold.native.compiled import Record, integers, logic, record

OUTSIDE = record(*integers("model", "ticked", "request_bursts", "unfinished", "log"))
"""At most one of `model` and `ticked` is set. `unfinished` counts the requests that the latter holds."""
NO_TAG = -1

_serve, _note = python_method("serve"), python_method("note")
_offer, _tick = python_method("offer"), python_method("tick")
_next_tag, _take_bursts = python_method("next_tag"), python_method("take_bursts")


def attach(outside: Record, memory: MemoryTiming | None) -> None:
    if memory is not None:
        port = memory._segfold_port()
        outside["model" if port is memory else "ticked"] = id(port)
        outside["request_bursts"] = 0 if port is memory else port.request_bursts


@logic
def latency(outside: Record, kind: int, burst: int, bursts: int, cycle: int) -> int:
    """Of a `MemoryModel`."""
    return _serve(outside.model, kind, burst * BURST_BYTES, bursts * BURST_BYTES, cycle)


@logic
def offer(outside: Record, kind: int, burst: int, end_burst: int, tag: int) -> int:
    """Offer bursts to a `TickedMemory`, until it refuses a request. Return the first that it left."""
    while burst < end_burst:
        stop = min(end_burst, (burst // outside.request_bursts + 1) * outside.request_bursts)
        if not _offer(outside.ticked, kind, burst * BURST_BYTES, (stop - burst) * BURST_BYTES, tag):
            break
        outside.unfinished += 1
        burst = stop
    return burst


@logic
def tick(outside: Record) -> int:
    """Return how many requests are done. Call `take_done` for each."""
    done = _tick(outside.ticked)
    outside.unfinished -= done
    return done


@logic
def take_done(outside: Record) -> tuple[int, int]:
    """A request's tag, and its bursts."""
    tag = _next_tag(outside.ticked)
    return tag, _take_bursts(outside.ticked)


@logic
def note(outside: Record, kind: int, burst: int, bursts: int, cycle: int) -> None:
    if outside.log:
        _note(outside.log, kind, burst, bursts, cycle)
