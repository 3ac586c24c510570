"""The clock edge of a compiled loop."""

from collections.abc import Sequence

import numpy as np

from segfold.cl.channel import COUNTS, latch
from segfold.native.addresses import record_at
from segfold.native.compiled import Array, Record, logic
from segfold.native.entries import address_of
from segfold.native.stages import Stage, stage

counts_at = record_at(COUNTS)
"""From the address of any channel to its counts."""


@logic
def _latch_all(channels: Array, cycle: Array) -> None:
    for address in channels:
        latch(counts_at(address))
    cycle[0] += 1


def clock_edge(channels: Sequence[Record], cycle: Array) -> Stage:
    """The stage that ends a cycle: it latches the channels, and adds one to `cycle[0]`."""
    return stage(_latch_all, np.array([address_of(channel) for channel in channels]), cycle)
