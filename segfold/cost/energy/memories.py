"""How often a run reads and writes each SRAM."""

from typing import NamedTuple

from segfold.arch import layout
from segfold.config.schema import Config
from segfold.cost import widths
from segfold.cost.energy.activity import ACTIVITY, Counters, counter, drained_slots
from segfold.cost.srams import srams_of

PARTS = {
    "data": "cache_sram",
    "tags": "cache_sram",
    "pointer_sram": "pointer_sram",
    "scratchpad_sram": "scratchpad_sram",
    "queue_memories": "queue_sram",
}
"""The part of a run's energy to which each kind of SRAM belongs."""


class Memory(NamedTuple):
    """`copies` memories of `bits` in all. The banks among which an access chooses are one memory."""

    bits: int
    width: int
    accesses: float
    """Reads and writes of all copies together."""
    copies: int = 1


def _messages(config: Config, counters: Counters) -> dict[str, float]:
    """Those that pass each deep queue."""
    elements, virtual_rows = counters["a_loader"]["columns"], counters["a_loader"]["virtual_rows"]
    a_lines, pointer_lines = elements / config.line_elements, virtual_rows / config.line_words
    entries = counters["writeback"]["entries"]
    # The pointer buffer has twice the banks that the lanes can keep busy.
    batch = min(config.array.rows, config.multicast.width)
    # A wave has a lookup for each lane, of which about half are used.
    wave = max(1, config.pointer_lanes // 2)
    return {
        **dict.fromkeys(("stream", "steps"), a_lines),
        "targets": a_lines + pointer_lines,
        "reruns": counters["array"]["reruns"],
        **dict.fromkeys(("scopes", "tickets"), virtual_rows),
        "batches": counter("b_pointers", "hits", "misses")(counters) / batch,
        "answers": elements,
        **dict.fromkeys(("a_columns", "slices"), counters["b_loader"]["slices"]),
        "lookups": counter("cache", "hits", "misses")(counters),
        "waves": counter("cache", "pointer_hits", "pointer_misses")(counters) / wave,
        "held_lines": entries / config.line_elements + layout.TABLE_WORDS * pointer_lines,
    }


def memories_of(config: Config, counters: Counters) -> dict[str, list[Memory]]:
    """By their part of a run's energy."""
    array, pointers, lookups = counters["array"], counters["b_pointers"], ACTIVITY["cache"].events(counters)
    # A miss of the pointer buffer also writes what a lookup reads.
    frames = pointers["hits"] + 2 * pointers["misses"]
    # A spill reads and writes a slot, and so does draining it. A collision reads another.
    slots = 2 * (array["spills"] + drained_slots(counters)) + array["collisions"]
    banked = {
        "lines": (widths.line(config), lookups, 1),
        "tags": (widths.tag_set(config), 2 * lookups, 1),
        "frames": (widths.pointer_frame(config), frames, 1),
        "frame_tags": (widths.pointer_tags(config), frames, 1),
        "slots": (config.array.scratchpad_word_bits, slots, config.array.rows),
    }
    messages = _messages(config, counters)
    parts: dict[str, list[Memory]] = {part: [] for part in PARTS.values()}
    for name, srams in srams_of(config).items():
        if name in banked:
            parts[PARTS[srams.kind]].append(Memory(srams.bits, *banked[name]))
        else:
            for shape, copies in srams.shapes.items():
                parts[PARTS[srams.kind]].append(Memory(srams.bits, shape.width, 2 * messages[name], copies))
    return parts
