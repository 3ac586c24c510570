"""The AXI4-Lite slave: its handshakes, in front of a plain register file."""

from pymtl3 import Component, InPort, OutPort, Wire, b2, b8, update, update_ff

from segfold.arch.registers import ADDRESS_BITS
from segfold.rtl.axi.signals import LITE_SLAVE, OKAY, SLVERR, add_signals

WORD_ADDRESS_BITS = ADDRESS_BITS - 2


class AxiLiteSlave(Component):
    """Serves one read and one write at a time, and takes a write's address and data in either order.

    An access is one cycle of `reads` or `writes`, with the number of a word. The register file answers in
    that cycle, and an access that is not `ok` gets SLVERR. `write_mask` marks the bits that are written.
    """

    def construct(s) -> None:
        add_signals(s, LITE_SLAVE)
        s.reads, s.read_word = OutPort(), OutPort(WORD_ADDRESS_BITS)
        s.read_ok, s.read_data = InPort(), InPort(32)
        s.writes, s.write_word = OutPort(), OutPort(WORD_ADDRESS_BITS)
        s.write_data, s.write_mask = OutPort(32), OutPort(32)
        s.write_ok = InPort()

        s.has_address, s.has_data, s.strobes = Wire(), Wire(), Wire(4)
        s.answers_write, s.answers_read = Wire(), Wire()

        @update
        def up_handshakes() -> None:
            s.awready @= ~s.has_address & ~s.reset
            s.wready @= ~s.has_data & ~s.reset
            s.arready @= ~s.reads & ~s.answers_read & ~s.reset
            s.bvalid @= s.answers_write & ~s.reset
            s.rvalid @= s.answers_read & ~s.reset
            s.writes @= s.has_address & s.has_data & ~s.answers_write
            for n in range(4):
                s.write_mask[n * 8 : n * 8 + 8] @= b8(0xFF) if s.strobes[n] else b8(0)

        @update_ff
        def up_write() -> None:
            s.has_address <<= ~s.reset & ~s.writes & (s.has_address | s.awvalid)
            s.has_data <<= ~s.reset & ~s.writes & (s.has_data | s.wvalid)
            s.answers_write <<= ~s.reset & (s.writes | (s.answers_write & ~s.bready))
            if s.awvalid & s.awready:
                s.write_word <<= s.awaddr[2:ADDRESS_BITS]
            if s.wvalid & s.wready:
                s.write_data <<= s.wdata
                s.strobes <<= s.wstrb
            if s.writes:
                s.bresp <<= b2(OKAY) if s.write_ok else b2(SLVERR)

        @update_ff
        def up_read() -> None:
            s.reads <<= ~s.reset & s.arvalid & s.arready
            s.answers_read <<= ~s.reset & (s.reads | (s.answers_read & ~s.rready))
            if s.arvalid & s.arready:
                s.read_word <<= s.araddr[2:ADDRESS_BITS]
            if s.reads:
                s.rdata <<= s.read_data
                s.rresp <<= b2(OKAY) if s.read_ok else b2(SLVERR)

    def line_trace(s) -> str:
        return ("r" if s.reads else ".") + ("w" if s.writes else ".")
