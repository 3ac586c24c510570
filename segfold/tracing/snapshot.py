"""A copy of the array and its links between two cycles, and the means to read the design's records."""

import numpy as np

from segfold.cl.scratchpad import GROUP_BANKS
from segfold.native.compiled import Array, Record
from segfold.tracing.replay import Replay

_BANK_STATES = "merging", "replacing", "failed", "visiting", "waiting"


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


def slots_in_use(pads: Record, rows: int) -> Array:
    """By scratchpad and bank. A drain takes its entries off `stored` when it begins, so add those left."""
    bank = np.asarray(pads["bank"][: rows * pads["banks"]]).reshape(rows, -1)
    used: Array = bank["stored"].sum(axis=2, dtype=int) + bank["left"] * pads["pad"]["empties"][:rows, None]
    return used


def _fields(record: Record) -> dict[str, int]:
    return {name: int(record[name]) for name in record.dtype.names if record.dtype[name] == np.int64}


class Snapshot:
    """Each part is indexed by PE row, and `array` has the masks of rows."""

    def __init__(self, replay: Replay) -> None:
        size, array, wires = replay.config.array, replay.state["array"], replay.state["wires"]
        pads = array["scratchpads"]
        self.array, self.did = _fields(array), array["did"].tolist()
        self.row, self.pad = np.array(array["row"][: size.rows]), np.array(pads["pad"][: size.rows])
        self.bank = np.array(pads["bank"][: size.rows * size.banks]).reshape(size.rows, -1)
        self._groups = [_fields(group) for group in pads["group"][: pads["groups"]]]
        self.scope, self.piece, self.beat = (
            np.array(wires[name][: size.rows]) for name in ("scope", "piece", "beat")
        )
        self.stored = slots_in_use(pads, size.rows).tolist()
        self.counts = {f"{c}.{key}": n for c, counts in replay.counts().items() for key, n in counts.items()}

    def row_is(self, r: int, mask: str) -> bool:
        return bool(self.array[mask] >> r & 1)

    def bank_doing(self, r: int, index: int) -> str | None:
        """What a bank does with the slot that it has just read: the name of one of its group's masks."""
        group, bit = divmod(r * self.bank.shape[1] + index, GROUP_BANKS)
        return next((name for name in _BANK_STATES if self._groups[group][name] >> bit & 1), None)
