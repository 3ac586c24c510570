"""A job run again at CL, stopping wherever there is something to see."""

import dataclasses
from collections.abc import Callable

import numpy as np

from segfold import progress
from segfold.cl.scratchpad import SLOT
from segfold.config.schema import Config
from segfold.harness.compiled_cl import CompiledDesign
from segfold.harness.outcome import Watchdog, Work
from segfold.host.image import Image

_CYCLES_PER_CALL = 4096


class Replay(CompiledDesign):
    """The CL design on a memory of its own, so the C of the first run stays as it was."""

    def __init__(self, image: Image, config: Config) -> None:
        # Zeroed pages cost nothing until they are written, and most of C's buffer never is.
        memory = np.zeros(image.memory.shape, image.memory.dtype)
        memory[: image.job.c_base] = image.memory[: image.job.c_base]
        self.image = dataclasses.replace(image, memory=memory)
        super().__init__(self.image, config)
        self.slots = np.asarray(next(part for part in self._arrays if part.dtype.names == SLOT.names))
        """The scratchpads' SRAM, by PE row, bank and slot."""
        self._watchdog, self._watched = Watchdog(image, config), 0
        self.ended = self.advance(0)

    def run_to(self, cycle: int) -> None:
        """Stop before that cycle, or at the end of the job."""
        while not self.ended and (left := cycle - self.cycle) > 0:
            self.ended = self.advance(min(left, _CYCLES_PER_CALL))
            if not self.ended and self.cycle >= self._watched + _CYCLES_PER_CALL:
                self._watch()

    def _watch(self) -> None:
        state, self._watched = self.state, self.cycle
        work = Work(state.wires.a_response.popped, state.multicast.deliveries, state.writeback.entries)
        self._watchdog.check(self.cycle, work, self.describe)

    def skip_to(
        self, cycle: int, stride: int = _CYCLES_PER_CALL, look: Callable[[], None] | None = None
    ) -> None:
        """`run_to` for a long way, showing progress, with a `look` after every `stride` cycles."""
        with progress.task(f"Running to cycle {cycle:,}", cycle) as report:
            while not self.ended and self.cycle < cycle:
                self.run_to(min(cycle, self.cycle + stride))
                if look:
                    look()
                report(self.cycle)
