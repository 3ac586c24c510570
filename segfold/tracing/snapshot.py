"""A copy of the array and its links between two cycles, and the means to read the design's records."""

import numpy as np

from segfold.cl.scratchpad import WALKING
from segfold.compiled import Array, Record
from segfold.tracing.replay import Replay


def bits(mask: int) -> list[int]:
    mask = int(mask) % 2**64
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


def columns(elements: Record) -> list[int]:
    return list(elements["col"][: elements["count"]].tolist())


def head(channel: Record) -> Record:
    return channel["slot"][channel["popped"] % len(channel["slot"])]


def pushed(before: Record, after: Record) -> Record | None:
    """The message that entered a channel between two of its states."""
    if after["pushed"] == before["pushed"]:
        return None
    return after["slot"][before["pushed"] % len(after["slot"])]


def slots_in_use(pads: Array, banks: int) -> Array:
    """By scratchpad and bank. A drain takes its entries off `stored` when it begins, so add those left."""
    bank = pads["bank"][:, :banks]
    unread = (bank["left"] + (bank["doing"] == WALKING)) * pads["empties"][:, None]
    used: Array = bank["stored"].sum(axis=2) + unread
    return used


class Snapshot:
    """Each part is indexed by PE row or by PE. PE fields are lists, which are quick to index."""

    def __init__(self, replay: Replay) -> None:
        size, array, wires = replay.config.array, replay.state["array"], replay.state["wires"]
        self.row, self.pad = (np.array(array[name][: size.rows]) for name in ("row", "scratchpad"))
        self.scope, self.piece, self.beat = (
            np.array(wires[name][: size.rows]) for name in ("scope", "piece", "beat")
        )
        self.stored = slots_in_use(self.pad, size.banks).tolist()
        pes = np.asarray(array["pes"][: size.rows * size.cols])
        in_order = (pes["head"][:, None] + np.arange(size.fifo_depth)) % pes["fifo"].shape[1]
        fifo = np.take_along_axis(pes["fifo"], in_order, 1)
        self.held, self.queued = pes["held"]["col"].tolist(), pes["queued"].tolist()
        self.twin_is, self.twin_col = pes["twin_is"].tolist(), pes["twin"]["col"].tolist()
        self.fifo = fifo["col"].tolist()
        self.head, self.links = (part[["context", "col"]].tolist() for part in (fifo[:, 0], pes["link"]))
        self.counts = {f"{c}.{key}": n for c, counts in replay.counts().items() for key, n in counts.items()}
