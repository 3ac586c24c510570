"""The block that an SoC instantiates: `segfold_top` behind AXI4 masters and AXI4-Lite registers."""

from collections.abc import Mapping
from typing import Any

from pymtl3 import Component, OutPort, Wire, connect, update

from segfold.arch import layout, registers, sizes
from segfold.arch.axi_attributes import STOCK
from segfold.arch.later_links import fitted
from segfold.arch.top import counter_ports
from segfold.config.schema import Config
from segfold.rtl.axi.control import AxiControl
from segfold.rtl.axi.job_check import FIELDS, AxiJobCheck
from segfold.rtl.axi.reader import AxiReader
from segfold.rtl.axi.register_file import AxiRegisters
from segfold.rtl.axi.signals import LITE_SLAVE, Signals, add_signals, read_master, write_master
from segfold.rtl.axi.writer import AxiWriter
from segfold.rtl.top import TopRTL


def _connect_words(words: list[Any], bits: Any) -> None:
    for place, word in enumerate(words):
        connect(word, bits[32 * place : 32 * (place + 1)])


class AxiRTL(Component):
    """Its ports are `s_axil_*`, `irq`, and `m0_axi_*` and so on with `data_bits` of data.

    `cache` and `prot` are the masters' AxCACHE and AxPROT.
    """

    def construct(
        s,
        config: Config,
        data_bits: int,
        components: Mapping[str, type] | None = None,
        cache: int = STOCK.cache,
        prot: int = STOCK.prot,
    ) -> None:
        config = fitted(config, components or {})
        s.irq = OutPort()
        s.control = AxiControl(config.cache.line)
        s.check = AxiJobCheck(config)
        s.registers = AxiRegisters(
            tuple(registers.registers(components).values()), registers.constants(config, data_bits)
        )
        s.add_core(config, components)
        s.bring_out("s_axil_", LITE_SLAVE, s.registers)
        s.join_control(components or {})

        line, reads, writes = config.cache.line, len(registers.READ_PORTS), config.dram.write_ports
        s.idle = Wire(reads + writes)
        s.read_failed, s.write_failed = Wire(reads), Wire(writes)
        for n in range(registers.masters(config)):
            reader = s.add_reader(n, line, data_bits, cache, prot) if n < reads else None
            writer = s.add_writer(n, line, data_bits, cache, prot) if n < writes else None
            s.bring_out(f"m{n}_axi_", write_master(data_bits), writer)
            s.bring_out(f"m{n}_axi_", read_master(data_bits), reader)
            for half, idle, failed in ((reader, n, s.read_failed), (writer, reads + n, s.write_failed)):
                if half:
                    half.halt //= s.control.halt
                    half.address_high //= s.registers.address_high
                    s.idle[idle] //= half.idle
                    failed[n] //= half.failed

        @update
        def up_masters() -> None:
            s.control.idle @= ~s.idle == 0
            s.control.read_failed @= s.read_failed != 0
            s.control.write_failed @= s.write_failed != 0

    def add_core(s, config: Config, components: Mapping[str, type] | None) -> None:
        # PyMTL3 joins a new child's reset to its parent's, so the core's own stands in for that meanwhile.
        reset, s.__dict__["reset"] = s.reset, s.control.resets_core
        s.core = TopRTL(config, components)
        s.__dict__["reset"] = reset

    def bring_out(s, prefix: str, signals: Signals, part: Any) -> None:
        """Without a `part`, the channels stay silent."""
        add_signals(s, signals, prefix)
        for name, signal in signals.items():
            if part or signal.is_output:
                connect(getattr(s, prefix + name), getattr(part, name) if part else 0)

    def join_control(s, components: Mapping[str, type]) -> None:
        shown = ("busy", "ends", "start", "abort", "status", "page_bytes", "table_bytes", "cycles")
        for one, other, names in (
            (s.registers, s.control, shown),
            (s.registers, s.check, ("start", *FIELDS)),
            (s.registers, s.core, counter_ports(components)),
            (s.control, s.check, ("checked", "is_bad")),
            (s.control, s.core, ("c_lines", "table_lines")),
        ):
            for name in names:
                connect(getattr(one, name), getattr(other, name))
        s.irq //= s.registers.irq
        s.core.start.msg //= s.check.job
        s.core.start.val //= s.control.offers
        s.control.core_ready //= s.core.start.rdy
        s.control.core_done //= s.core.done
        s.control.core_full //= s.core.c_full

    def add_reader(s, n: int, line: int, data_bits: int, *attributes: int) -> AxiReader:
        port = registers.READ_PORTS[n]
        reader = AxiReader(
            layout.BURST_BYTES if port == "pointer" else line, data_bits, sizes.AXI_READS, *attributes
        )
        setattr(s, f"{port}_reader", reader)
        request, response = getattr(s.core, f"{port}_request"), getattr(s.core, f"{port}_response")
        for ours, theirs in ((reader.request, request), (reader.response, response)):
            connect(ours.val, theirs.val)
            connect(ours.rdy, theirs.rdy)
        reader.request.msg //= request.msg.burst if port == "pointer" else request.msg.line
        _connect_words(response.msg.words, reader.response.msg)
        return reader

    def add_writer(s, n: int, line: int, data_bits: int, *attributes: int) -> AxiWriter:
        writer, write = AxiWriter(line, data_bits, sizes.AXI_WRITES, *attributes), s.core.c_write[n]
        setattr(s, f"writer{n}", writer)
        writer.request.val //= write.val
        writer.request.rdy //= write.rdy
        writer.request.msg[8 * line : 8 * line + layout.LINE_ADDRESS_BITS] //= write.msg.line
        _connect_words(write.msg.words, writer.request.msg)
        return writer

    def line_trace(s) -> str:
        return f"{s.registers.line_trace()} {s.control.line_trace()} | {s.core.line_trace()}"
