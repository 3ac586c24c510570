"""One of the accelerator's write ports, as the write half of an AXI4 master."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.axi_attributes import STOCK
from segfold.arch.layout import LINE_ADDRESS_BITS, bits_for
from segfold.arch.ports import QUEUE_DEPTH
from segfold.rtl.axi.signals import Burst, add_signals, write_master
from segfold.rtl.lib.queue import Queue


class AxiWriter(Component):
    """Writes each line of `request`, whose number is above its data, in one burst.

    Address and data leave independently, since a slave may wait for either before it takes the other.
    Up to `depth` writes wait for their responses. It is `idle` once all have come, and while `halt` is high
    it takes no request. `failed` is high in the cycle after an error response.
    """

    def construct(
        s, line_bytes: int, data_bits: int, depth: int, cache: int = STOCK.cache, prot: int = STOCK.prot
    ) -> None:
        burst, line_bits = Burst(line_bytes, data_bits), 8 * line_bytes
        s.request = RecvIfcRTL(mk_bits(LINE_ADDRESS_BITS + line_bits))
        s.address_high = InPort(32)
        s.halt = InPort()
        s.idle = OutPort()
        s.failed = OutPort()
        add_signals(s, write_master(data_bits))
        burst.drive_constants(s, "aw", cache, prot)
        s.bready //= 1

        number_bits, offset = 32 - burst.offset_bits, mk_bits(burst.offset_bits)(0)
        s.addresses = Queue(mk_bits(number_bits), QUEUE_DEPTH)
        s.addresses.recv.msg //= s.request.msg[line_bits : line_bits + number_bits]
        s.addresses.send.rdy //= s.awready
        # A narrow line keeps the bits of its number that say which lane of the bus it takes.
        kept_bits = line_bits + (burst.lanes - 1).bit_length()
        s.lines = Queue(mk_bits(kept_bits), QUEUE_DEPTH)
        s.lines.recv.msg //= s.request.msg[0:kept_bits]
        s.unanswered = Wire(bits_for(depth))
        s.starts = Wire()

        @update
        def up_request() -> None:
            s.request.rdy @= s.addresses.recv.rdy & s.lines.recv.rdy & ~s.halt & (s.unanswered != depth)
            s.starts @= s.request.val & s.request.rdy
            s.addresses.recv.val @= s.starts
            s.lines.recv.val @= s.starts

        @update
        def up_offer() -> None:
            s.awvalid @= s.addresses.send.val & ~s.reset
            s.awaddr @= concat(s.address_high, s.addresses.send.msg, offset)
            s.wvalid @= s.lines.send.val & ~s.reset
            s.idle @= s.unanswered == 0

        @update
        def up_release() -> None:
            s.lines.send.rdy @= s.wready & s.wlast

        @update_ff
        def up_state() -> None:
            s.failed <<= ~s.reset & s.bvalid & s.bresp[1]
            if s.reset:
                s.unanswered <<= 0
            elif s.starts != s.bvalid:
                s.unanswered <<= s.unanswered + 1 if s.starts else s.unanswered - 1

        if burst.beats > 1:
            s.cut_into_beats(burst)
        else:
            s.place_in_lane(burst, kept_bits)

    def cut_into_beats(s, burst: Burst) -> None:
        bits, last = burst.beat_bits, burst.beats - 1
        s.wstrb //= (1 << bits // 8) - 1
        s.beat = Wire(bits_for(last))
        s.parts = [Wire(bits) for _ in range(burst.beats)]
        for beat, part in enumerate(s.parts):
            part //= s.lines.send.msg[beat * bits : (beat + 1) * bits]

        @update
        def up_beat() -> None:
            s.wdata @= s.parts[s.beat]
            s.wlast @= s.beat == last

        @update_ff
        def up_next_beat() -> None:
            if s.reset:
                s.beat <<= 0
            elif s.wvalid & s.wready:
                s.beat <<= s.beat + 1

    def place_in_lane(s, burst: Burst, kept_bits: int) -> None:
        bits, lanes, strobes = burst.beat_bits, burst.lanes, burst.beat_bits // 8
        s.wlast //= 1
        for lane in range(lanes):
            s.wdata[lane * bits : (lane + 1) * bits] //= s.lines.send.msg[0:bits]
        if lanes == 1:
            s.wstrb //= (1 << strobes) - 1
            return
        none = mk_bits(strobes)(0)

        @update
        def up_strobes() -> None:
            for n in range(lanes):
                s.wstrb[n * strobes : n * strobes + strobes] @= (
                    ~none if s.lines.send.msg[bits:kept_bits] == n else none
                )

    def line_trace(s) -> str:
        return f"W{int(s.unanswered):<2}"
