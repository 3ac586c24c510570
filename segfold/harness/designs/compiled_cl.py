"""The CL design in one compiled loop, which is put together from the list of links."""

import functools

import numpy as np

from segfold.arch.memory_log import MemoryLog
from segfold.arch.ports import COMPONENTS, JOB_LINKS, Link, links_in, links_of
from segfold.arch.transactions import Done, Job
from segfold.cl.clock import clock_edge
from segfold.cl.codec import RecordCodec
from segfold.cl.records import channel_type
from segfold.config.schema import Config
from segfold.harness.designs.outcome import Design, Outcome, Work, describe_stall, run_design
from segfold.harness.designs.watching import Transfer, Watcher, watched
from segfold.harness.parts.choice import Parts, choose_parts
from segfold.host.image import Image
from segfold.native.compiled import Array, Record, logic, record
from segfold.native.settings import compiler_is_off
from segfold.native.stages import Loop, Stage, stage
from segfold.support import progress

# Short enough for Ctrl-C and the progress display, long enough to hide the call.
CYCLES_PER_CALL = 4096
_PYTHON_CYCLES_PER_CALL = 64


@logic
def _has_finished(finished: Record, c_write: Array) -> bool:
    for port in range(len(c_write)):
        if c_write[port].level:
            return False
    return bool(finished.level)


def _wires(config: Config) -> np.dtype[np.void]:
    return record(
        *(
            (link.name, channel_type(link), (link.lanes(config),) if link.lanes else ())
            for link in links_in(config)
        )
    )


class CompiledDesign(Design):
    """The CL design after reset, with a job waiting at its ports.

    `state` is one record, with the `wires` and a field for each component. `arrays` are their memories.
    """

    def __init__(self, image: Image, config: Config, parts: Parts | None = None) -> None:
        self._set_up(image, config, parts or choose_parts())
        self._start(image.job)

    def _set_up(self, image: Image, config: Config, parts: Parts) -> None:
        """Make the channels, and the storage of the components that have a step function."""
        self.config, self.parts, self.links = config, parts, links_in(config)
        self.memory_model = parts.new_memory(config)
        self.stepped = {name: parts.model(name) for name in COMPONENTS if parts.is_stepped(name)}
        extras = {"dram": (image.memory, self.memory_model)}
        storage = {
            name: model.storage_for(config, *extras.get(name, ())) for name, model in self.stepped.items()
        }
        fields = ("wires", _wires(config)), *((name, held[0].dtype) for name, held in storage.items())
        memory = np.zeros(1, record(*fields))
        self.state = memory.view(np.recarray)[0]
        self._channels: dict[str, Array]
        self._channels = {link.name: memory["wires"][link.name].reshape(-1) for link in self.links}
        self.arrays: dict[str, list[Array]] = {}
        for name in storage:
            self.state[name], *self.arrays[name] = storage[name]
        for link in self.links:
            self.state.wires[link.name]["depth"] = link.depth(config)
        self._cycle = np.zeros(1, np.int64)
        self._codec = functools.cache(lambda link: RecordCodec(link.message, config))
        in_python = compiler_is_off() or not all(model.compiled for model in self.stepped.values())
        self.cycles_per_call = _PYTHON_CYCLES_PER_CALL if in_python else CYCLES_PER_CALL

    def _start(self, job: Job) -> None:
        with progress.task("Compiling the cycle-level model (once)"):
            self._loop = self._build_loop()
            self._loop.run(0)
        self._put(job)

    def channels(self, link: Link) -> Array:
        """Lane by lane."""
        return self._channels[link.name]

    def _ticks(self) -> list[Stage]:
        state, wires = self.state, self.state.wires
        return [
            model.bound(
                "tick",
                state[name],
                *self.arrays[name],
                *(wires[link.name] for link in links_of(name, self.config)),
            )
            for name, model in self.stepped.items()
        ]

    def _edge(self) -> Stage:
        return clock_edge([channel for link in self.links for channel in self.channels(link)], self._cycle)

    def _has_finished(self) -> Stage:
        return stage(_has_finished, self.state.wires.finished, self.state.wires.c_write)

    def _has_written(self) -> Stage:
        has_written: Stage = self.stepped["dram"].bound("is_idle", self.state.dram)
        return has_written

    def _build_loop(self) -> Loop:
        return Loop([*self._ticks(), self._edge()], until=[self._has_finished(), self._has_written()])

    def _put(self, job: Job) -> None:
        for link in JOB_LINKS:
            channel = self.state.wires[link.name]
            channel["slot"][channel["pushed"] % link.most_depth] = tuple(job)
            channel["pushed"] += 1
            channel["level"] = 1

    def log_accesses(self, log: MemoryLog | None) -> None:
        if log:
            self.state["dram"]["outside"]["log"] = id(log)

    def offer(self, job: Job) -> None:
        """Begin another job, once the one before has ended."""
        finished = self.state.wires.finished
        finished.popped, finished.level = finished.pushed, 0
        self._put(job)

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
            (link, lane, channels, int(channels["popped"][lane]))
            for link in links
            if link.name in self._channels
            for channels in [self.channels(link)]
            for lane, level in enumerate(channels["level"].tolist())
            if level
        ]
        self.advance(1)
        return [
            (link, lane, self._codec(link).read(channels["slot"][lane, head % link.most_depth]))
            for link, lane, channels, head in offers
            if channels["popped"][lane] > head
        ]

    def work(self) -> Work:
        wires = self.state.wires
        counts = self.counts_of("writeback").get("entries", 0), self.counts_of("array").get("macs", 0)
        return Work(int(wires.a_response.popped), int(wires.delivery["popped"].sum()), *counts)

    def counts_of(self, name: str) -> dict[str, int]:
        return {counter: int(self.state[name][counter]) for counter in self.parts.counters(name)}

    def traces(self) -> dict[str, str]:
        return {name: model.trace(self.state[name]) for name, model in self.stepped.items()}

    def describe(self) -> str:
        waiting = [
            (link.name, link.receiver) for link in self.links if np.any(self.state.wires[link.name]["level"])
        ]
        return describe_stall(waiting, self.traces())

    def run(self, image: Image, watcher: Watcher | None = None) -> Outcome:
        """Run the image's job to its end, leaving C in the image."""
        return run_design(watched(self, watcher), image, self.config, self.cycles_per_call)


def run_compiled(image: Image, config: Config, parts: Parts | None = None) -> Outcome:
    return CompiledDesign(image, config, parts).run(image)
