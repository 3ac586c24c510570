"""A job on the PyMTL3 composition of the design, with each component at its own level."""

from collections.abc import Mapping
from typing import Any

from pymtl3 import Component, connect, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.messages import Messages
from segfold.arch.ports import COMPONENTS, JOB_LINKS, LINKS, ON_CHIP, Link, links_of
from segfold.arch.structs import meaning
from segfold.arch.top import Accelerator, line_trace_of
from segfold.arch.transactions import Done, Job
from segfold.config.schema import Config
from segfold.harness.designs.outcome import Outcome, Work, describe_stall, run_design
from segfold.harness.designs.watching import Transfer, Watcher, watched
from segfold.harness.parts.choice import Parts, instantiate
from segfold.harness.parts.levels import read_counters
from segfold.host.image import Image
from segfold.pymtl_fixes.idle_blocks import SimulationPasses
from segfold.support import progress

_CYCLES_PER_CALL = 16


class Host(Component):
    """Offers `job` on every job link from the first cycle on, and then each job that is put in `waiting`.

    The status of a job stays on `finished` until the next is offered.
    """

    def construct(s, config: Config, job: Job, waiting: list[Job]) -> None:
        messages = Messages(config)
        s.job = [SendIfcRTL(messages.Job) for _ in JOB_LINKS]
        s.finished = RecvIfcRTL(messages.Done)

        def take_next() -> Any:
            return messages.Job(*(waiting.pop() if waiting else job))

        @update_ff
        def up_offer() -> None:
            s.finished.rdy <<= len(waiting)
            if s.reset or waiting:
                message = take_next()
                for i in range(len(JOB_LINKS)):
                    s.job[i].msg <<= message
                    s.job[i].val <<= 1
            else:
                for i in range(len(JOB_LINKS)):
                    s.job[i].val <<= s.job[i].val & ~s.job[i].rdy


class System(Component):
    """The accelerator, its DRAM and its host."""

    def construct(s, config: Config, parts: Mapping[str, Any], host: Host) -> None:
        s.chip = Accelerator(config, {name: parts[name] for name in ON_CHIP})
        s.dram = parts["dram"]
        s.host = host
        for link in links_of("dram"):
            for on_chip, off_chip in zip(link.streams(s.chip), link.streams(s.dram), strict=True):
                connect(on_chip, off_chip)
        for link, port in zip(JOB_LINKS, s.host.job, strict=True):
            connect(port, getattr(s.chip, link.name))
        connect(s.chip.finished, s.host.finished)

    def line_trace(s) -> str:
        return f"{s.chip.line_trace()} | {s.dram.line_trace()}"


def _in_verilator(component: Any) -> Any:
    from segfold.verilog.simulate.imported import Imported, verilate

    return Imported(component, verilate(component), registered=True)


class ComposedDesign:
    """The design after reset, with a job waiting at its ports. RTL may be `verilated`."""

    def __init__(self, image: Image, config: Config, parts: Parts, verilated: bool = False) -> None:
        self.cycle = 0
        self.memory_model = parts.new_memory(config)
        self.parts = {name: instantiate(parts.model(name), config) for name in ON_CHIP}
        for name in ON_CHIP:
            if verilated and parts.levels[name] == "rtl":
                self.parts[name] = _in_verilator(self.parts[name])
        self.parts["dram"] = instantiate(parts.model("dram"), config, image.memory, self.memory_model)
        self._waiting: list[Job] = []
        self.system = System(config, self.parts, Host(config, image.job, self._waiting))
        self.system.elaborate()
        self._ports = {
            link.name: link.streams(self.parts[link.receiver if link.receiver in self.parts else link.sender])
            for link in LINKS
        }
        self.system.apply(SimulationPasses())
        self.system.sim_reset()
        self._work = Work(0, 0, 0, 0)

    def offer(self, job: Job) -> None:
        """Begin a job once the one before has ended. It takes the host a cycle to present it."""
        self._waiting.append(job)
        self.tick()

    def done(self) -> Done:
        """What the job that has ended reports."""
        return Done(**meaning(self._ports["finished"][0].msg))

    def crossing(self, link: str) -> list[tuple[int, Any]]:
        """The (lane, message) pairs that cross a link in this cycle."""
        return [(lane, port.msg) for lane, port in enumerate(self._ports[link]) if port.val & port.rdy]

    def tick(self) -> None:
        deliveries, beats = self.crossing("delivery"), self.crossing("beat")
        self._work = Work(
            self._work.lines_of_a + len(self.crossing("a_response")),
            self._work.segments + len(deliveries),
            self._work.entries + sum(int(message.valid).bit_count() for _, message in beats),
            self._work.products + sum(int(message.b.count) for _, message in deliveries),
        )
        self.system.sim_tick()
        self.cycle += 1

    def transfers(self, links: list[Link]) -> list[Transfer]:
        """Run one cycle, and return what crossed these links in it."""
        crossed = [(link, lane, sent.clone()) for link in links for lane, sent in self.crossing(link.name)]
        self.tick()
        return crossed

    def advance(self, cycles: int) -> bool:
        end = self.cycle + cycles
        while not self.is_done() and self.cycle < end:
            self.tick()
        return self.is_done()

    def work(self) -> Work:
        return self._work

    def counts(self) -> dict[str, dict[str, int]]:
        return {name: read_counters(name, self.parts[name]) for name in COMPONENTS}

    def is_done(self) -> bool:
        writing = any(port.val for port in self._ports["c_write"])
        (finished,) = self._ports["finished"]
        return bool(finished.val and not finished.rdy and not writing and self.parts["dram"].idle())

    def describe(self) -> str:
        waiting = [(link.name, link.receiver) for link in LINKS if any(p.val for p in self._ports[link.name])]
        return describe_stall(waiting, {name: line_trace_of(part) for name, part in self.parts.items()})


def run_composed(
    image: Image, config: Config, parts: Parts, watcher: Watcher | None = None, verilated: bool = False
) -> Outcome:
    """Run the image's job, leaving C in the image."""
    with progress.task("Building the PyMTL3 model"):
        design = ComposedDesign(image, config, parts, verilated)
    return run_design(watched(design, watcher), image, config, _CYCLES_PER_CALL)
