"""One of the accelerator's read ports, as the read half of an AXI4 master."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.axi_attributes import STOCK
from segfold.arch.layout import LINE_ADDRESS_BITS, bits_for
from segfold.arch.ports import QUEUE_DEPTH
from segfold.rtl.axi.signals import Burst, add_signals, read_master
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.sram_queue import SramQueue


class AxiReader(Component):
    """Reads the block whose number is on `request` in one burst, with up to `depth` in flight.

    A read starts only once its data has room, so RREADY is always high. Otherwise a port that waits for
    another could block that one's data in a shared slave.
    While `halt` is high it takes no request and drops what arrives, until it is `idle`.
    `failed` is high in the cycle after an error response, which is before that block can leave.
    """

    def construct(
        s, block_bytes: int, data_bits: int, depth: int, cache: int = STOCK.cache, prot: int = STOCK.prot
    ) -> None:
        burst, block_bits = Burst(block_bytes, data_bits), 8 * block_bytes
        s.request = RecvIfcRTL(mk_bits(LINE_ADDRESS_BITS))
        s.response = SendIfcRTL(mk_bits(block_bits))
        s.address_high = InPort(32)
        s.halt = InPort()
        s.idle = OutPort()
        s.failed = OutPort()
        add_signals(s, read_master(data_bits))
        burst.drive_constants(s, "ar", cache, prot)
        s.rready //= 1

        number_bits, offset = 32 - burst.offset_bits, mk_bits(burst.offset_bits)(0)
        s.addresses = Queue(mk_bits(number_bits), QUEUE_DEPTH)
        s.addresses.recv.msg //= s.request.msg[0:number_bits]
        s.addresses.send.rdy //= s.arready
        s.blocks = SramQueue(mk_bits(block_bits), depth)
        s.blocks.send.msg //= s.response.msg
        s.in_flight = Wire(bits_for(depth))
        s.starts = Wire()

        @update
        def up_request() -> None:
            s.request.rdy @= s.addresses.recv.rdy & ~s.halt & (s.in_flight != depth)
            s.starts @= s.request.val & s.request.rdy
            s.addresses.recv.val @= s.starts

        @update
        def up_address() -> None:
            s.arvalid @= s.addresses.send.val & ~s.reset
            s.araddr @= concat(s.address_high, s.addresses.send.msg, offset)
            s.idle @= s.in_flight == 0

        @update
        def up_offer() -> None:
            s.response.val @= s.blocks.send.val & ~s.halt

        @update
        def up_release() -> None:
            s.blocks.send.rdy @= s.response.rdy | s.halt

        @update_ff
        def up_state() -> None:
            ends = s.blocks.send.val & s.blocks.send.rdy
            s.blocks.recv.val <<= ~s.reset & s.rvalid & s.rlast
            s.failed <<= ~s.reset & s.rvalid & s.rresp[1]
            if s.reset:
                s.in_flight <<= 0
            elif s.starts != ends:
                s.in_flight <<= s.in_flight + 1 if s.starts else s.in_flight - 1

        s.block, s.arriving = Wire(block_bits), Wire(block_bits)
        s.blocks.recv.msg //= s.block
        if burst.lanes > 1:
            s.pick_lane(burst, depth)
        elif burst.beats > 1:
            s.arriving[block_bits - data_bits : block_bits] //= s.rdata
            s.arriving[0 : block_bits - data_bits] //= s.block[data_bits:block_bits]
        else:
            s.arriving //= s.rdata

        @update_ff
        def up_gather() -> None:
            if s.rvalid:
                s.block <<= s.arriving

    def pick_lane(s, burst: Burst, depth: int) -> None:
        lane_bits, bits = bits_for(burst.lanes - 1), burst.beat_bits
        s.lanes = Queue(mk_bits(lane_bits), depth)
        s.lanes.recv.val //= s.starts
        s.lanes.recv.msg //= s.request.msg[0:lane_bits]
        s.lanes.send.rdy //= s.rvalid
        s.parts = [Wire(bits) for _ in range(burst.lanes)]
        for lane, part in enumerate(s.parts):
            part //= s.rdata[lane * bits : (lane + 1) * bits]

        @update
        def up_lane() -> None:
            s.arriving @= s.parts[s.lanes.send.msg]

    def line_trace(s) -> str:
        return f"R{int(s.in_flight):<2}"
