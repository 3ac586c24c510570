"""The block that a chip instantiates: the all-RTL accelerator behind a start and a done."""

from collections.abc import Mapping

from pymtl3 import Component, OutPort, Wire, connect, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch import layout
from segfold.arch.counters import COUNTER_BITS
from segfold.arch.later_links import fitted
from segfold.arch.messages import Messages
from segfold.arch.ports import JOB_LINKS, add_link_ports, links_of
from segfold.arch.top import Accelerator, counter_ports
from segfold.config.schema import Config
from segfold.rtl.a_loader import ALoaderRTL
from segfold.rtl.array import ArrayRTL
from segfold.rtl.b_loader import BLoaderRTL
from segfold.rtl.b_pointers import BPointersRTL
from segfold.rtl.cache import CacheRTL
from segfold.rtl.coalescer import CoalescerRTL
from segfold.rtl.multicast import MulticastRTL
from segfold.rtl.window import WindowRTL
from segfold.rtl.writeback import WritebackRTL

_STOCK = (
    ALoaderRTL,
    BPointersRTL,
    BLoaderRTL,
    CoalescerRTL,
    CacheRTL,
    WindowRTL,
    MulticastRTL,
    ArrayRTL,
    WritebackRTL,
)


class TopRTL(Component):
    """Runs one job after another. `components` gives RTL classes that replace ours, by name.

    start     the job, taken whenever the block is idle: after reset, and while `done` is high
    done      high from the cycle after memory has taken the last line of C, until the next job is taken
    c_full, c_lines, table_lines   the job's status, while `done` is high. See docs/memory-image.md
    count_*   the counters of segfold.arch.counters, summed over the jobs since reset
    a_request, a_response, pointer_request, pointer_response, b_request, b_response, c_write: the memory ports
    """

    def construct(s, config: Config, components: Mapping[str, type] | None = None) -> None:
        s.start = RecvIfcRTL(Messages(config).Job)
        s.done = OutPort()
        s.c_full = OutPort()
        s.c_lines = OutPort(layout.LINE_ADDRESS_BITS)
        s.table_lines = OutPort(layout.LINE_ADDRESS_BITS)

        models = {**{model.name: model for model in _STOCK}, **(components or {})}
        config = fitted(config, models)
        s.chip = Accelerator(config, {name: model(config) for name, model in models.items()})
        for link in links_of("dram"):
            add_link_ports(s, link, config, sends=link.receiver == "dram")
            for inner, outer in zip(link.streams(s.chip), link.streams(s), strict=True):
                connect(inner, outer)
        for port in counter_ports(models):
            setattr(s, port, OutPort(COUNTER_BITS))
            connect(getattr(s.chip, port), getattr(s, port))
        for name in ("c_full", "c_lines", "table_lines"):
            connect(getattr(s.chip.finished.msg, name), getattr(s, name))

        ports = config.dram.write_ports
        s.started = Wire()
        s.takes_job = Wire()
        s.writing = Wire(ports)

        # Between jobs every unit is ready for the next, so they all take it in the same cycle.
        for link in JOB_LINKS:
            connect(s.start.msg, getattr(s.chip, link.name).msg)
            connect(s.takes_job, getattr(s.chip, link.name).val)
        s.chip.finished.rdy //= s.takes_job

        @update
        def up_start() -> None:
            s.start.rdy @= ~s.reset & (~s.started | s.done)
            s.takes_job @= s.start.val & s.start.rdy

        @update_ff
        def up_started() -> None:
            s.started <<= ~s.reset & (s.started | s.start.val)

        @update
        def up_done() -> None:
            for port in range(ports):
                s.writing[port] @= s.chip.c_write[port].val
            s.done @= s.chip.finished.val & (s.writing == 0)

    def line_trace(s) -> str:
        return str(s.chip.line_trace())
