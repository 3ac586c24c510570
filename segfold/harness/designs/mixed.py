"""Any mix of levels in one compiled loop: the step functions of CL, and the other components as guests."""

from collections.abc import Collection, Mapping
from itertools import chain
from typing import TYPE_CHECKING

from segfold.arch.ports import COMPONENTS
from segfold.arch.transactions import Job
from segfold.config.schema import Config
from segfold.harness.designs.compiled_cl import CompiledDesign
from segfold.harness.designs.functional_guest import FunctionalGuest
from segfold.harness.designs.guest import Guest, Phases
from segfold.harness.designs.outcome import Work
from segfold.harness.designs.pymtl_guest import PymtlGuest
from segfold.harness.parts.choice import Parts
from segfold.host.image import Image
from segfold.native.stages import Loop, PythonStage

if TYPE_CHECKING:
    from segfold.verilog.simulate.model import Model


class MixedDesign(CompiledDesign):
    """`verilated` is new from `build_components`. Any other RTL runs in PyMTL3.

    `transfers` can be asked for the links that are `watched`, and `traces` after each cycle if `traced`.
    """

    def __init__(
        self,
        image: Image,
        config: Config,
        parts: Parts,
        verilated: Mapping[str, "Model"] | None = None,
        watched: Collection[str] = (),
        traced: bool = False,
    ) -> None:
        self._set_up(image, config, parts)
        self._guests: list[Guest] = []
        others = [name for name in COMPONENTS if name not in (*self.stepped, *(verilated or ()))]
        models = parts.instances(others, config, image.memory, self.memory_model)
        at_fl = {name: models.pop(name) for name in others if parts.levels[name] == "fl"}
        if models:
            self._guests.append(PymtlGuest(models, config, self.channels, at_fl, traced))
        self._functional = FunctionalGuest(at_fl, config, self.channels, watched) if at_fl else None
        if self._functional:
            self._guests.append(self._functional)
        if verilated:
            from segfold.harness.designs.verilated_guest import VerilatedGuest

            self.verilated = VerilatedGuest(verilated, config, parts, self.channels)
            self._guests.append(self.verilated)
        self._guest_of = {name: guest for guest in self._guests for name in guest.names}
        self.cycles_per_call = min([self.cycles_per_call, *(guest.cycles_per_call for guest in self._guests)])
        self._start(image.job)

    def _build_loop(self) -> Loop:
        phases = [guest.phases() for guest in self._guests]
        step, answer, clock, self._present = (
            [*chain(*phase)] for phase in zip(Phases(), *phases, strict=True)
        )
        dram = self._guest_of.get("dram")
        has_written = PythonStage(dram.has_written) if dram else self._has_written()
        stages = [*step, *self._ticks(), *answer, *clock, self._edge(), *self._present]
        return Loop(stages, until=[self._has_finished(), has_written])

    def _start(self, job: Job) -> None:
        super()._start(job)
        for present in self._present:
            present()

    def offer(self, job: Job) -> None:
        super().offer(job)
        for guest in self._guests:
            guest.see_job()

    def advance(self, cycles: int) -> bool:
        ended = super().advance(cycles)
        for guest in self._guests:
            guest.check()
        return ended

    def counts_of(self, name: str) -> dict[str, int]:
        return self._guest_of[name].counts(name) if name in self._guest_of else super().counts_of(name)

    def work(self) -> Work:
        """Between FL components nothing passes through a channel, and they need have no counters."""
        clocked = super().work()
        return Work(*map(max, clocked, self._functional.network.work())) if self._functional else clocked

    def traces(self) -> dict[str, str]:
        traces = super().traces() | {name: text for g in self._guests for name, text in g.traces().items()}
        return {name: traces[name] for name in COMPONENTS if name in traces}
