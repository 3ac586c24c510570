"""The whole CL design in one compiled loop, which is put together from the list of links."""

import functools

import numpy as np

from segfold.arch.ports import COMPONENTS, JOB_LINKS, LINKS, Link, links_of
from segfold.arch.transactions import Done, Job
from segfold.cl.clock import clock_edge
from segfold.cl.codec import RecordCodec
from segfold.cl.records import channel_type
from segfold.config.schema import Config
from segfold.harness.designs.outcome import Outcome, Work, describe_stall, run_design
from segfold.harness.designs.watching import Transfer, Watcher, watched
from segfold.harness.parts.choice import Parts, choose_parts
from segfold.host.image import Image
from segfold.native.compiled import Array, Record, logic, new_record, record
from segfold.native.stages import Loop, Stage
from segfold.support import progress

# Short enough for Ctrl-C and the progress display, long enough to hide the call.
CYCLES_PER_CALL = 4096


@logic
def _has_finished(finished: Record, c_write: Array) -> bool:
    for port in range(len(c_write)):
        if c_write[port].level:
            return False
    return bool(finished.level)


def _wires(config: Config) -> np.dtype[np.void]:
    return record(
        *((link.name, channel_type(link), (link.lanes(config),) if link.lanes else ()) for link in LINKS)
    )


class CompiledDesign:
    """The CL design after reset, with a job waiting at its ports.

    `state` is one record, with the `wires` and a field for each component. `arrays` are their memories.
    """

    def __init__(self, image: Image, config: Config, parts: Parts | None = None) -> None:
        self.config, self.parts = config, parts or choose_parts()
        self._codecs = functools.cache(lambda kind: RecordCodec(kind, config))
        self.memory_model = self.parts.new_memory(config)
        self._models = {
            name: self.parts.model(name) for name in COMPONENTS if self.parts.levels[name] == "cl"
        }
        extras = {"dram": (image.memory, self.memory_model)}
        storage = {
            name: model.storage_for(config, *extras.get(name, ())) for name, model in self._models.items()
        }
        self.state = new_record(
            record(("wires", _wires(config)), *((n, s[0].dtype) for n, s in storage.items()))
        )
        self.arrays: dict[str, list[Array]] = {}
        for name in storage:
            self.state[name], *self.arrays[name] = storage[name]
        for link in LINKS:
            self.state.wires[link.name]["depth"] = link.depth(config)
        self._cycle = np.zeros(1, np.int64)
        with progress.task("Compiling the cycle-level model (once)"):
            self._loop = self._build_loop()
            self.advance(0)
        self.offer(image.job)

    def channels(self, link: Link) -> list[Record]:
        """Lane by lane."""
        wires = self.state.wires[link.name]
        return list(wires) if link.lanes else [wires]

    def _build_loop(self) -> Loop:
        state, wires = self.state, self.state.wires
        ticks = [
            Stage(model.tick, state[name], *self.arrays[name], *(wires[link.name] for link in links_of(name)))
            for name, model in self._models.items()
        ]
        channels = [channel for link in LINKS for channel in self.channels(link)]
        return Loop(
            self._one_cycle(ticks, clock_edge(channels, self._cycle)),
            until=[
                Stage(_has_finished, wires.finished, wires.c_write),
                Stage(self._models["dram"].is_idle, state.dram),
            ],
        )

    def _one_cycle(self, ticks: list[Stage], edge: Stage) -> list[Stage]:
        return [*ticks, edge]

    def offer(self, job: Job) -> None:
        """Begin a job, after reset or once the one before has ended."""
        wires = self.state.wires
        wires.finished.popped, wires.finished.level = wires.finished.pushed, 0
        for link in JOB_LINKS:
            channel = wires[link.name]
            channel["slot"][channel["pushed"] % link.most_depth] = tuple(job)
            channel["pushed"] += 1
            channel["level"] = 1

    def done(self) -> Done:
        """What the job that has ended reports."""
        finished = self.state.wires.finished
        return Done(*finished.slot[finished.popped % len(finished.slot)].tolist())

    @property
    def cycle(self) -> int:
        return int(self._cycle[0])

    def advance(self, cycles: int) -> bool:
        """Run that many cycles, or to the end of the job. True once it has ended."""
        return self._loop.run(cycles)

    def transfers(self, links: list[Link]) -> list[Transfer]:
        """Run one cycle, and return what crossed these links in it."""
        offers = [
            (link, lane, channel, channel["popped"])
            for link in links
            for lane, channel in enumerate(self.channels(link))
            if channel["level"]
        ]
        self.advance(1)
        return [
            (link, lane, self._codecs(link.message).read(channel["slot"][head % link.most_depth]))
            for link, lane, channel, head in offers
            if channel["popped"] > head
        ]

    def work(self) -> Work:
        wires = self.state.wires
        counts = self.count("writeback", "entries"), self.count("array", "macs")
        return Work(int(wires.a_response.popped), int(wires.delivery["popped"].sum()), *counts)

    def count(self, component: str, counter: str) -> int:
        return int(self.state[component][counter])

    def counts(self) -> dict[str, dict[str, int]]:
        return {
            name: {key: self.count(name, key) for key in self.parts.counters(name)} for name in COMPONENTS
        }

    def traces(self) -> dict[str, str]:
        return {name: model.trace(self.state[name]) for name, model in self._models.items()}

    def describe(self) -> str:
        waiting = [
            (link.name, link.receiver) for link in LINKS if np.any(self.state.wires[link.name]["level"])
        ]
        return describe_stall(waiting, self.traces())


def run_compiled(
    image: Image, config: Config, parts: Parts | None = None, watcher: Watcher | None = None
) -> Outcome:
    """Run the image's job at CL, leaving C in the image."""
    design = CompiledDesign(image, config, parts)
    return run_design(watched(design, watcher), image, config, CYCLES_PER_CALL)
