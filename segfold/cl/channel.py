"""A registered queue. What is pushed or popped in a cycle shows only after `latch`, at the clock edge.

So the order in which components step within a cycle cannot matter. A cycle has at most one push and one pop.
"""

from typing import Any

import numpy as np

from segfold.native.compiled import Array, Record, integers, logic, lowest_bit, record

COUNTS = record(*integers("depth", "level", "pushed", "popped"))
"""What every channel begins with."""


def channel_of(message: np.dtype[Any], slots: int = 2) -> np.dtype[Any]:
    """The type of a channel whose `depth` can be set up to `slots`, a power of two."""
    return record(*COUNTS.descr, ("slot", message, (slots,)))


@logic
def can_pop(channel: Record) -> bool:
    return bool(channel.level > 0)


@logic
def can_push(channel: Record) -> bool:
    return bool(channel.level < channel.depth)


@logic
def lanes_to_pop(channels: Array) -> int:
    """A mask of the lanes that have a message."""
    lanes = 0
    for lane in range(len(channels)):
        lanes |= int(can_pop(channels[lane])) << lane
    return lanes


@logic
def lanes_to_push(channels: Array) -> int:
    """A mask of the lanes that have room."""
    lanes = 0
    for lane in range(len(channels)):
        lanes |= int(can_push(channels[lane])) << lane
    return lanes


@logic
def peek(channel: Record) -> Record:
    return channel.slot[channel.popped & (len(channel.slot) - 1)]


@logic
def pop(channel: Record) -> Record:
    message = peek(channel)
    channel.popped += 1
    return message


@logic
def push(channel: Record) -> Record:
    """Append a message, and return it for the caller to fill in."""
    message = channel.slot[channel.pushed & (len(channel.slot) - 1)]
    channel.pushed += 1
    return message


@logic
def push_copy(channel: Record, message: Record) -> None:
    channel.slot[channel.pushed & (len(channel.slot) - 1)] = message
    channel.pushed += 1


@logic
def latch(channel: Record) -> None:
    channel.level = channel.pushed - channel.popped


@logic
def latch_lanes(channels: Array, lanes: int) -> None:
    for lane in range(lanes):
        latch(channels[lane])


@logic
def next_lane(lane: int, lanes: int) -> int:
    return lane + 1 if lane + 1 < lanes else 0


@logic
def first_in_turn(mask: int, turn: int) -> int:
    """A round-robin arbiter: the first bit of a mask that is not zero, from `turn` on and then from 0."""
    later = mask & (-1 << turn)
    return lowest_bit(later if later else mask)
