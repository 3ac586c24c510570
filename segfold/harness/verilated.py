"""The whole RTL design in Verilator, ticked from a compiled loop against the cycle-level DRAM."""

import ctypes
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from segfold import progress
from segfold.arch import layout
from segfold.arch.messages import Messages
from segfold.arch.ports import COMPONENTS, links_of
from segfold.arch.top import counter_port
from segfold.arch.transactions import Done
from segfold.cl.channel import can_pop, latch, peek, pop
from segfold.cl.records import channel_type, copy_words
from segfold.compiled import Array, Record, integers, logic, new_record, record
from segfold.config.schema import MAX_WRITE_PORTS, Config
from segfold.errors import StuckError
from segfold.files import atomic_path
from segfold.harness.outcome import Outcome, Work, describe_stall, run_design
from segfold.harness.parts import Parts, choose_parts
from segfold.host.image import Image
from segfold.pointers import call_c
from segfold.stages import Loop, Stage
from segfold.verilog import tools
from segfold.verilog.build import Options
from segfold.verilog.design import check_buildable, design_sources
from segfold.verilog.model import Model
from segfold.verilog.probe import PROBE, READ_PORTS, Lane, lanes_of, probe_module

__all__ = ["VerilatedDesign", "check_buildable", "run_verilated"]

# Short enough for Ctrl-C and the progress display, long enough to hide the call.
_CYCLES_PER_CALL = 512
_RESET_CYCLES = 3

# Where a memory port's signals are among the model's bytes. `msg` counts words.
PINS = record(*integers("val", "rdy", "msg"))


def _per_link(kind: Callable[..., np.dtype[np.void]]) -> np.dtype[np.void]:
    links = links_of("dram")
    return record(*((link.name, kind(link), (MAX_WRITE_PORTS,) if link.lanes else ()) for link in links))


BOARD = record(
    *integers("cycle", "model", "settle", "clock", "done_pin", "offer_pin", "line_words", "write_ports"),
    ("pins", _per_link(lambda _: PINS)),
    ("wires", _per_link(channel_type)),
)


@logic
def _show(channel: Record, valid: int) -> None:
    """Make a channel look like the head of a queue in the RTL."""
    channel.level = channel.pushed = valid
    channel.popped = 0


@logic
def _show_request(channel: Record, pins: Record, flags: Array) -> Record:
    """Return the message, for the caller to fill in."""
    _show(channel, flags[pins.val])
    return peek(channel)


@logic
def _show_write(channel: Record, pins: Record, flags: Array, words: Array, line_words: int) -> None:
    _show(channel, flags[pins.val])
    if can_pop(channel):
        copy_words(peek(channel).words, words[pins.msg :], line_words)
        peek(channel).line = words[pins.msg + line_words]


@logic
def _respond(channel: Record, pins: Record, flags: Array, words: Array, count: int) -> None:
    """End the cycle of a response queue, and present its head for the next."""
    if can_pop(channel) and flags[pins.rdy]:
        pop(channel)
    latch(channel)
    flags[pins.val] = can_pop(channel)
    if can_pop(channel):
        copy_words(words[pins.msg :], peek(channel).words, count)


@logic
def _show_requests(b: Record, flags: Array, words: Array) -> None:
    w, pins = b.wires, b.pins
    _show_request(w.a_request, pins.a_request, flags).line = words[pins.a_request.msg]
    _show_request(w.pointer_request, pins.pointer_request, flags).burst = words[pins.pointer_request.msg]
    _show_request(w.b_request, pins.b_request, flags).line = words[pins.b_request.msg]
    for port in range(b.write_ports):
        _show_write(w.c_write[port], pins.c_write[port], flags, words, b.line_words)


@logic
def _answer_and_clock(b: Record, flags: Array, words: Array) -> None:
    w, pins = b.wires, b.pins
    flags[pins.a_request.rdy] = w.a_request.popped
    flags[pins.pointer_request.rdy] = w.pointer_request.popped
    flags[pins.b_request.rdy] = w.b_request.popped
    for port in range(b.write_ports):
        flags[pins.c_write[port].rdy] = w.c_write[port].popped
    _respond(w.a_response, pins.a_response, flags, words, b.line_words)
    _respond(w.pointer_response, pins.pointer_response, flags, words, layout.BURST_WORDS)
    _respond(w.b_response, pins.b_response, flags, words, b.line_words)
    call_c(b.settle, b.model)
    call_c(b.clock, b.model)
    b.cycle += 1


@logic
def _is_done(b: Record, flags: Array) -> bool:
    return bool(flags[b.done_pin] and not flags[b.offer_pin])


def build_model(config: Config, options: Options, parts: Parts | None = None) -> Model:
    """The probed design, from the cache if it is there. Its registers hold random bits until reset."""
    check_buildable(config)
    # A missing tool should not be found only after the translation.
    tools.verilator()
    tools.compiler()
    own = parts.on_chip() if parts else {}
    probe, ports = probe_module(config, own)
    sources = design_sources(config, own) | {f"{PROBE}.sv": probe}
    return Model(sources, PROBE, ports, options, power_up="rand")


class VerilatedDesign:
    """A new model of the design, after reset, with a job waiting at its ports.

    `memory` has one row of 32-bit words per line, and gets C. A job is the numbers of docs/memory-image.md.
    """

    def __init__(
        self, memory: Array, job: Sequence[int], config: Config, model: Model, parts: Parts | None = None
    ) -> None:
        self.model, self.parts = model, parts or choose_parts("rtl")
        self.memory_model = self.parts.new_memory(config)
        self._job_type = Messages(config).Job
        self.lanes = lanes_of(config)
        self.state = state = new_record(BOARD)
        state.model, state.done_pin = model.handle, model.offsets["done"]
        state.settle, state.clock = (
            ctypes.cast(f, ctypes.c_void_p).value for f in (model.settle, model.clock)
        )
        state.offer_pin = model.offsets["store_job_0_val"]
        state.line_words, state.write_ports = config.line_words, config.dram.write_ports
        for lane in self.lanes:
            if lane.link in links_of("dram"):
                state.wires[lane.link.name]["depth"] = lane.link.depth(config)
                self._find_pins(lane)
        self._dram_model = dram = self.parts.model("dram")
        self._dram, *arrays = dram.storage_for(config, memory, self.memory_model)
        flags = np.frombuffer(model.memory, np.uint8)
        with progress.task("Compiling the memory model (once)"):
            stages = [
                Stage(_show_requests, state, flags, flags.view(np.uint32)),
                Stage(dram.tick, self._dram, *arrays, *(state.wires[link.name] for link in links_of("dram"))),
                Stage(_answer_and_clock, state, flags, flags.view(np.uint32)),
            ]
            self._loop = Loop(stages, until=[Stage(_is_done, state, flags), Stage(dram.is_idle, self._dram)])
            self._reset()
            self.offer(job)
            self.advance(0)

    def _find_pins(self, lane: Lane) -> None:
        name = lane.link.name
        if lane.link.receiver == "dram":
            ports = lane.port("val"), lane.port("takes"), lane.port("msg")
        else:
            ports = f"next_{name}_val", lane.port("rdy"), f"next_{name}_msg"
        val, rdy, msg = (self.model.offsets[port] for port in ports)
        table, key = (self.state.pins[name], lane.number) if lane.link.lanes else (self.state.pins, name)
        table[key] = (val, rdy, msg // layout.WORD_BYTES)

    def _reset(self) -> None:
        model = self.model
        model.write("reset", 1)
        model.write("job_parity", 0)
        for _, response in READ_PORTS:
            model.write(f"next_{response.name}_val", 0)
        for _ in range(_RESET_CYCLES):
            model.settle(model.handle)
            model.clock(model.handle)
        model.write("reset", 0)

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
        return int(self.state.cycle)

    def advance(self, cycles: int) -> bool:
        """Run that many cycles, or to the end of the job. True once it has ended."""
        return self._loop.run(cycles)

    def count(self, component: str, counter: str) -> int:
        if component == "dram":
            return int(self._dram[counter])
        return self.model.read(counter_port(component, counter))

    def counts(self) -> dict[str, dict[str, int]]:
        return {
            name: {key: self.count(name, key) for key in self.parts.counters(name)} for name in COMPONENTS
        }

    def work(self) -> Work:
        counts = ("multicast", "deliveries"), ("writeback", "entries"), ("array", "macs")
        return Work(int(self.state.wires.a_response.popped), *(self.count(*counter) for counter in counts))

    def describe(self) -> str:
        waiting = {
            lane.link.name: lane.link.receiver for lane in self.lanes if self.model.read(lane.port("val"))
        }
        return describe_stall(list(waiting.items()), {"dram": self._dram_model.trace(self._dram)})


def run_model(image: Image, config: Config, model: Model, parts: Parts | None = None) -> Outcome:
    """Run the image's job on a new model from `build_model`."""
    design = VerilatedDesign(image.memory, image.job, config, model, parts)
    return run_design(design, image, config, _CYCLES_PER_CALL)


def run_verilated(
    image: Image, config: Config, parts: Parts | None = None, vcd: Path | None = None
) -> Outcome:
    """Run the image's job on the RTL, leaving C in the image and any waves in `vcd`."""
    if vcd is None:
        return run_model(image, config, build_model(config, Options(), parts), parts)
    with atomic_path(vcd) as scratch:
        # Fail before the build if the file cannot be written.
        scratch.touch()
        model = build_model(config, Options(trace=True), parts)
        model.trace(scratch)
        try:
            return run_model(image, config, model, parts)
        except StuckError as error:
            # These are the waves that are needed most, so they are kept.
            stuck = error
        finally:
            model.close()
    raise stuck
