"""Which row of A each virtual row is. The array is never told, so this reads the A loader's tickets."""

import numpy as np

from segfold.arch.ports import DEEP_QUEUES
from segfold.arch.transactions import IN_TILES
from segfold.tracing.events import VirtualRow
from segfold.tracing.replay import Replay

_LINKS = ("ticket", "scope")
NOTE_EVERY = min(DEEP_QUEUES[link] for link in _LINKS)
"""A PE row is dealt one virtual row a cycle at most, so its queues' slots keep each for this many cycles."""
# A virtual row may still be draining when its slots are used again.
_KEPT = 2 * max(DEEP_QUEUES[link] for link in _LINKS)


class Deals:
    """The latest virtual rows of each PE row. Call `note` at least every `NOTE_EVERY` cycles."""

    def __init__(self, replay: Replay) -> None:
        rows, wires = replay.config.array.rows, replay.state["wires"]
        self._image = replay.image
        self._rows = np.arange(rows)[:, None]
        self._queues = {link: np.asarray(wires[link][:rows]) for link in _LINKS}
        self._kept = {
            link: np.zeros((rows, _KEPT), queues["slot"].dtype) for link, queues in self._queues.items()
        }

    def note(self) -> None:
        for link, queues in self._queues.items():
            slots = queues["slot"]
            numbers = queues["pushed"][:, None] - 1 - np.arange(slots.shape[1])
            self._kept[link][self._rows, numbers % _KEPT] = slots[self._rows, numbers % slots.shape[1]]

    def virtual_row(self, pe_row: int, number: int) -> VirtualRow:
        ticket, scope = (self._kept[link][pe_row, number % _KEPT] for link in _LINKS)
        has_tile = self._image.job.long_row == IN_TILES and not scope["first_col"]
        return VirtualRow(
            number=number,
            a_row=int(self._image.operands.user_rows(ticket["row"])),
            elements=int(ticket["stop"] - ticket["start"]),
            panel=int(ticket["k_offset"]) // self._image.job.b_rows,
            tile=int(ticket["row"]) // len(self._rows) if has_tile else None,
            first_col=int(scope["first_col"]),
            whole=bool(scope["whole"]),
        )
