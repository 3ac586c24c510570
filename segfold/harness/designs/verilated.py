"""The whole RTL design in Verilator, ticked from a compiled loop against the cycle-level DRAM."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from segfold.arch.memory_log import MemoryLog
from segfold.arch.messages import Messages
from segfold.arch.ports import links_of
from segfold.arch.top import counter_port
from segfold.arch.transactions import Done
from segfold.cl.clock import clock_edge
from segfold.cl.records import new_channels
from segfold.config.hardware import check_buildable, hardware_of
from segfold.config.schema import Config
from segfold.errors import StuckError
from segfold.harness.designs import bridge
from segfold.harness.designs.bridge import CYCLES_PER_CALL, Inputs, Joint, Outputs
from segfold.harness.designs.outcome import Design, Outcome, Work, describe_stall, run_design
from segfold.harness.designs.pins import Pins, read_bits
from segfold.harness.parts.choice import Parts, choose_parts
from segfold.host import build_job
from segfold.host.image import Image
from segfold.matrices import load_matrix
from segfold.matrices.operands import prepare_any
from segfold.native.compiled import Array, logic
from segfold.native.stages import Loop, stage
from segfold.support import progress
from segfold.support.files import atomic_path
from segfold.verilog import tools
from segfold.verilog.simulate.build import Options, build_library
from segfold.verilog.simulate.model import Model
from segfold.verilog.simulate.probe import PROBE, Lane, lanes_of, probe_module
from segfold.verilog.translate.design import design_sources

_TRAINING_CYCLES = 3000


@logic
def _is_done(addresses: Array) -> bool:
    done, job_on_offer = addresses[0], addresses[1]
    return bool(read_bits(done, 1) and not read_bits(job_on_offer, 1))


def _training_job(config: Config) -> Image:
    """Rows of many lengths, so that the compiler sees each part of the design about as busy as it will be."""
    a = load_matrix("powerlaw:2000,degree=4,seed=1")
    # A column of A, which is a row of B, must fit as much as a column of B.
    columns = 1 << config.array.column_bits
    a, b = a[:, :columns], a[:columns, :columns]
    return build_job(prepare_any(a, b, config.dtype), hardware_of(config))


def build_model(config: Config, options: Options, parts: Parts | None = None) -> Model:
    """The probed design, from the cache if it is there. Its registers hold random bits until reset."""
    check_buildable(config)
    tools.require()
    own = parts.on_chip() if parts else {}
    probe, ports = probe_module(config, own)
    sources = design_sources(config, own) | {f"{PROBE}.sv": probe}

    def train(library: Path) -> None:
        with contextlib.closing(Model(library, ports, power_up="rand")) as model:
            image = _training_job(config)
            VerilatedDesign(image.memory, image.job, hardware_of(config), model).advance(_TRAINING_CYCLES)

    return Model(build_library(sources, PROBE, ports, options, train), ports, power_up="rand")


class VerilatedDesign(Design):
    """A new model of the design, after reset, with a job waiting at its ports.

    `memory` has one row of 32-bit words per line, and gets C. A job is the numbers of docs/memory-image.md.
    """

    def __init__(
        self, memory: Array, job: Sequence[int], config: Config, model: Model, parts: Parts | None = None
    ) -> None:
        self.model, self.parts = model, parts or choose_parts("rtl")
        self.memory_model = self.parts.new_memory(config)
        self._job_type = Messages(config).Job
        self.pins = {lane: self._pins(*map(lane.port, Pins._fields)) for lane in lanes_of(config)}
        self._cycle = np.zeros(1, np.int64)
        self._wires = {link.name: new_channels(link, config) for link in links_of("dram")}
        self._dram_model = self.parts.model("dram")
        self._dram, *self._dram_arrays = self._dram_model.storage_for(config, memory, self.memory_model)
        with progress.task("Compiling the memory model (once)"):
            self._loop = self._build_loop(config)
            self.offer(job)
            self.advance(0)

    def _pins(self, *ports: str) -> Pins:
        return Pins(*map(self.model.bit_address, ports))

    def _joint(self, lane: Lane) -> Joint:
        name = lane.link.name
        if lane.link.receiver == "dram":
            pins = self._pins(lane.port("val"), lane.port("takes"), lane.port("msg"))
        else:
            pins = self._pins(f"next_{name}_val", lane.port("rdy"), f"next_{name}_msg")
        return Joint(lane, pins, self._wires[name][lane.number])

    def _build_loop(self, config: Config) -> Loop:
        model, dram = self.model, self._dram_model
        answers = [self._joint(lane) for lane in self.pins if lane.link.sender == "dram"]
        responses = Inputs(answers, config)
        requests = Outputs((self._joint(lane) for lane in self.pins if lane.link.receiver == "dram"), config)
        responses.drive()()
        model.write("job_parity", 0)
        bridge.reset(model)
        wires = [
            self._wires[link.name] if link.lanes else self._wires[link.name][0] for link in links_of("dram")
        ]
        stages = [
            requests.show(),
            dram.bound("tick", self._dram, *self._dram_arrays, *wires),
            requests.answer(),
            responses.accept(),
            clock_edge([joint.channel for joint in answers], self._cycle),
            # The probe's registers delay these until the next cycle.
            responses.drive(),
            bridge.settle(model),
            bridge.clock(model),
        ]
        status = np.array([model.bit_address("done"), model.bit_address("store_job_0_val")])
        return Loop(stages, until=[stage(_is_done, status), dram.bound("is_idle", self._dram)])

    def log_accesses(self, log: MemoryLog | None) -> None:
        if log:
            self._dram["outside"]["log"] = id(log)

    def offer(self, job: Sequence[int]) -> None:
        """Begin a job, after reset or once the one before has ended."""
        model = self.model
        model.write("job", int(self._job_type(*job).to_bits()))
        model.write("job_parity", 1 - model.read("job_parity"))
        model.settle(model.handle)

    def done(self) -> Done:
        """What the job that has ended reports."""
        return Done(*map(self.model.read, Done._fields))

    @property
    def cycle(self) -> int:
        return int(self._cycle[0])

    def advance(self, cycles: int) -> bool:
        """Run that many cycles, or to the end of the job. True once it has ended."""
        return self._loop.run(cycles)

    def counter_address(self, component: str, counter: str) -> int:
        return self.model.bit_address(counter_port(component, counter))

    def counts_of(self, name: str) -> dict[str, int]:
        return {
            key: int(self._dram[key]) if name == "dram" else self.model.read(counter_port(name, key))
            for key in self.parts.counters(name)
        }

    def work(self) -> Work:
        counts = ("multicast", "deliveries"), ("writeback", "entries"), ("array", "macs")
        return Work(int(self._wires["a_response"][0].popped), *(self.counts_of(n)[key] for n, key in counts))

    def describe(self) -> str:
        waiting = {
            lane.link.name: lane.link.receiver for lane in self.pins if self.model.read(lane.port("val"))
        }
        return describe_stall(list(waiting.items()), {"dram": self._dram_model.trace(self._dram)})


def run_model(
    image: Image, config: Config, model: Model, parts: Parts | None = None, log: MemoryLog | None = None
) -> Outcome:
    """Run the image's job on a new model from `build_model`."""
    design = VerilatedDesign(image.memory, image.job, config, model, parts)
    design.log_accesses(log)
    return run_design(design, image, config, CYCLES_PER_CALL)


def run_verilated(
    image: Image,
    config: Config,
    parts: Parts | None = None,
    vcd: Path | None = None,
    log: MemoryLog | None = None,
) -> Outcome:
    """Run the image's job on the RTL, leaving C in the image and any waves in `vcd`."""
    if vcd is None:
        return run_model(image, config, build_model(config, Options(), parts), parts, log)
    with atomic_path(vcd) as scratch:
        # Fail before the build if the file cannot be written.
        scratch.touch()
        model = build_model(config, Options(trace=True), parts)
        model.trace(scratch)
        try:
            return run_model(image, config, model, parts, log)
        except StuckError as error:
            # These are the waves that are needed most, so they are kept.
            stuck = error
        finally:
            model.close()
    raise stuck
