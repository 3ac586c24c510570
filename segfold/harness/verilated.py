"""The whole RTL design in Verilator, ticked from a compiled loop against the cycle-level DRAM."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from segfold import progress
from segfold.arch import layout
from segfold.arch.counters import counter_names
from segfold.arch.messages import Messages
from segfold.arch.ports import ON_CHIP, links_of
from segfold.arch.top import counter_port
from segfold.arch.transactions import Done
from segfold.cl import dram
from segfold.cl.channel import can_pop, latch, peek, pop
from segfold.cl.records import channel_type, copy_words
from segfold.compiled import Array, Record, integers, logic, record, step
from segfold.config.schema import MAX_WRITE_PORTS, Config
from segfold.errors import StuckError
from segfold.files import atomic_path
from segfold.harness.outcome import Outcome, Watchdog, Work, describe_stall
from segfold.host.image import Image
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
    *integers("cycle", "model", "done_pin", "offer_pin"),
    ("pins", _per_link(lambda _: PINS)),
    ("wires", _per_link(channel_type)),
    ("dram", dram.STATE),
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


@step
def _run(
    boards: Array,
    memory: Array,
    flags: Array,
    words: Array,
    settle: Callable[[int], None],
    clock: Callable[[int], None],
    cycles: int,
) -> bool:
    b: Record = boards[0]
    w, pins, line_words = b.wires, b.pins, b.dram.line_words
    end = b.cycle + cycles
    while flags[b.offer_pin] or not (flags[b.done_pin] and dram.is_idle(b.dram)):
        if b.cycle == end:
            return False
        _show_request(w.a_request, pins.a_request, flags).line = words[pins.a_request.msg]
        _show_request(w.pointer_request, pins.pointer_request, flags).burst = words[pins.pointer_request.msg]
        _show_request(w.b_request, pins.b_request, flags).line = words[pins.b_request.msg]
        for port in range(b.dram.write_ports):
            _show_write(w.c_write[port], pins.c_write[port], flags, words, line_words)
        dram.tick(
            b.dram,
            memory,
            w.a_request,
            w.a_response,
            w.pointer_request,
            w.pointer_response,
            w.b_request,
            w.b_response,
            w.c_write,
        )
        flags[pins.a_request.rdy] = w.a_request.popped
        flags[pins.pointer_request.rdy] = w.pointer_request.popped
        flags[pins.b_request.rdy] = w.b_request.popped
        for port in range(b.dram.write_ports):
            flags[pins.c_write[port].rdy] = w.c_write[port].popped
        _respond(w.a_response, pins.a_response, flags, words, line_words)
        _respond(w.pointer_response, pins.pointer_response, flags, words, layout.BURST_WORDS)
        _respond(w.b_response, pins.b_response, flags, words, line_words)
        settle(b.model)
        clock(b.model)
        b.cycle += 1
    return True


def build_model(config: Config, options: Options) -> Model:
    """The probed design, from the cache if it is there. Its registers hold random bits until reset."""
    check_buildable(config)
    # A missing tool should not be found only after the translation.
    tools.verilator()
    tools.compiler()
    probe, ports = probe_module(config)
    return Model(design_sources(config) | {f"{PROBE}.sv": probe}, PROBE, ports, options, power_up="rand")


class VerilatedDesign:
    """A new model of the design, after reset, with a job waiting at its ports.

    `memory` has one row of 32-bit words per line, and gets C. A job is the numbers of docs/memory-image.md.
    """

    def __init__(self, memory: Array, job: Sequence[int], config: Config, model: Model) -> None:
        self.model = model
        self._job_type = Messages(config).Job
        self.lanes = lanes_of(config)
        self._boards = np.zeros(1, BOARD)  # An array is far cheaper to pass than a bare record.
        self.state = state = self._boards.view(np.recarray)[0]
        state.dram, self._memory = dram.new_storage(config, memory)
        state.model, state.done_pin = model.handle, model.offsets["done"]
        state.offer_pin = model.offsets["store_job_0_val"]
        for lane in self.lanes:
            if lane.link in links_of("dram"):
                state.wires[lane.link.name]["depth"] = lane.link.depth(config)
                self._find_pins(lane)
        self._flags = np.frombuffer(model.memory, np.uint8)
        self._words = self._flags.view(np.uint32)
        self._reset()
        self.offer(job)
        with progress.task("Compiling the memory model (once)"):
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
        model = self.model
        return _run(self._boards, self._memory, self._flags, self._words, model.settle, model.clock, cycles)

    def count(self, component: str, counter: str) -> int:
        if component == "dram":
            return int(self.state.dram[counter])
        return self.model.read(counter_port(component, counter))

    def counts(self) -> dict[str, dict[str, int]]:
        return {
            name: {key: self.count(name, key) for key in counter_names(name)} for name in (*ON_CHIP, "dram")
        }

    def work(self) -> Work:
        lines_of_a = int(self.state.wires.a_response.popped)
        return Work(lines_of_a, self.count("multicast", "deliveries"), self.count("writeback", "entries"))

    def describe(self) -> str:
        waiting = {
            lane.link.name: lane.link.receiver for lane in self.lanes if self.model.read(lane.port("val"))
        }
        return describe_stall(list(waiting.items()), {"dram": dram.trace(self.state.dram)})


def run_model(image: Image, config: Config, model: Model) -> Outcome:
    """Run the image's job on a new model from `build_model`."""
    design = VerilatedDesign(image.memory, image.job, config, model)
    watchdog = Watchdog(image, config)
    with progress.task("Simulating", watchdog.products) as report:
        start = time.perf_counter()
        while not design.advance(_CYCLES_PER_CALL):
            report(design.count("array", "macs"))
            watchdog.check(design.cycle, design.work(), design.describe)
        seconds = time.perf_counter() - start
    return Outcome(design.cycle, design.counts(), seconds, design.done())


def run_verilated(image: Image, config: Config, vcd: Path | None = None) -> Outcome:
    """Run the image's job on the RTL, leaving C in the image and any waves in `vcd`."""
    if vcd is None:
        return run_model(image, config, build_model(config, Options()))
    with atomic_path(vcd) as scratch:
        # Fail before the build if the file cannot be written.
        scratch.touch()
        model = build_model(config, Options(trace=True))
        model.trace(scratch)
        try:
            return run_model(image, config, model)
        except StuckError as error:
            # These are the waves that are needed most, so they are kept.
            stuck = error
        finally:
            model.close()
    raise stuck
