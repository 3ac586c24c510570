"""A job run again at CL, stopping wherever there is something to see."""

from collections.abc import Callable

import numpy as np

from segfold.config.schema import Config
from segfold.harness.designs.compiled_cl import CYCLES_PER_CALL, CompiledDesign
from segfold.harness.designs.outcome import Watchdog
from segfold.harness.parts.choice import Parts
from segfold.host.image import Image
from segfold.native.compiled import Array
from segfold.support import progress


class Replay(CompiledDesign):
    """The CL design on a memory of its own, so the C of the first run stays as it was."""

    def __init__(self, image: Image, config: Config, parts: Parts | None = None) -> None:
        self.image = image.afresh()
        super().__init__(self.image, config, parts)
        self._watchdog, self._watched = Watchdog(image, config), 0
        self.ended = self.advance(0)

    @property
    def slots(self) -> Array:
        """The scratchpads' SRAM, by PE row, bank and slot."""
        size = self.config.array
        return np.asarray(self.arrays["array"][0]).reshape(size.rows, size.banks, 2 * size.bank_half)

    def run_to(self, cycle: int) -> None:
        """Stop before that cycle, or at the end of the job."""
        while not self.ended and (left := cycle - self.cycle) > 0:
            self.ended = self.advance(min(left, CYCLES_PER_CALL))
            if not self.ended and self.cycle >= self._watched + CYCLES_PER_CALL:
                self._watched = self.cycle
                self._watchdog.check(self)

    def skip_to(
        self, cycle: int, stride: int = CYCLES_PER_CALL, look: Callable[[], None] | None = None
    ) -> None:
        """`run_to` for a long way, showing progress, with a `look` after every `stride` cycles."""
        with progress.task(f"Running to cycle {cycle:,}", cycle) as report:
            while not self.ended and self.cycle < cycle:
                self.run_to(min(cycle, self.cycle + stride))
                if look:
                    look()
                report(self.cycle)
