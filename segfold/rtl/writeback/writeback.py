"""The writeback unit gives each piece of C a place in C's buffer, lists it in the table, and writes both."""

from pymtl3 import Wire, mk_bits, trunc, update, update_ff, zext

from segfold.arch.layout import bits_for
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.config.schema import Config
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.event_count import Tally
from segfold.rtl.lib.queue import Queue
from segfold.rtl.writeback.packer import LINE_BITS, PackerTypes
from segfold.rtl.writeback.write_port import WritePort


class WritebackRTL(RtlComponent):
    """Hands out C's buffer to the write ports, and retires their pieces. See docs/writeback.md.

    PE row r writes through port r mod `dram.write_ports`.
    """

    name = "writeback"

    def construct(s, config: Config) -> None:
        s.add_ports(config)

        messages, types = Messages(config), PackerTypes(config)
        rows, stride = config.array.rows, config.dram.write_ports
        ports, rows_per_port = min(stride, rows), -(-rows // stride)
        s.ports = [WritePort(config, rows_per_port) for _ in range(ports)]
        s.reports = Queue(messages.Retired, QUEUE_DEPTH)
        s.done = Queue(messages.Done, QUEUE_DEPTH)

        s.running = Wire()
        s.flushing = Wire()
        s.c_full = Wire()
        s.c_base = Wire(LINE_BITS)
        s.c_lines = Wire(LINE_BITS)
        s.table_lines = Wire(LINE_BITS)
        # The line below the table, and the lines between the pages and the table.
        s.next_table = Wire(LINE_BITS)
        s.free_lines = Wire(LINE_BITS)
        s.busy = Wire(ports)
        s.holds = Wire(ports)
        s.holds_enough = Wire(ports)
        s.releases = Wire()
        s.was_releasing = Wire()
        s.free = Wire(types.page_bits)
        s.arrived = Tally(rows, bits_for(config.drain_width))
        s.arrived.count //= s.entries

        s.reports.send //= s.retired
        s.done.send //= s.finished
        s.done.recv.msg.c_full //= s.c_full
        s.done.recv.msg.c_lines //= s.c_lines
        s.done.recv.msg.table_lines //= s.table_lines
        s.all_retired.rdy //= s.running
        for r in range(ports * rows_per_port):
            place, p = divmod(r, ports)
            for link in ("piece", "ticket", "beat"):
                inner = getattr(s.ports[p], link)[place]
                if r < rows:
                    inner //= getattr(s, link)[r]
                else:
                    inner.val //= 0
                    inner.msg //= inner.msg.get_type()()
            if r < rows:
                s.arrived.step[r] //= s.ports[p].arrived[place]
        for p, port in enumerate(s.ports):
            port.c_write //= s.c_write[p]
            port.running //= s.running
            port.flushing //= s.flushing
            port.free //= s.free
            port.c_full //= s.c_full
            port.c_base //= s.c_base
            port.new_page //= s.c_lines
            port.new_table //= s.next_table
            port.releases //= s.releases
            s.busy[p] //= port.busy
            s.holds[p] //= port.holds
            s.holds_enough[p] //= port.holds_enough
        for p in range(ports, stride):
            s.c_write[p].val //= 0
            s.c_write[p].msg //= messages.LineWrite()

        page_bits, ended_bits = types.page_bits, bits_for(stride)
        most_need = (1 << page_bits) - 1
        s.special_taken = Wire()
        s.page = Wire(page_bits)
        s.opens_table = Wire()
        s.granted = Wire(page_bits)
        s.overflows = Wire()
        s.report = Wire(messages.Retired)
        no_report = mk_bits(messages.Retired.nbits)(0)
        s.reports.recv.msg //= s.report

        @update
        def up_free() -> None:
            s.free @= most_need if s.free_lines > most_need else trunc(s.free_lines, page_bits)

        # Only the first special piece of a cycle is taken.
        @update
        def up_take() -> None:
            s.special_taken @= 0
            s.page @= 0
            s.opens_table @= 0
            s.granted @= 0
            s.overflows @= 0
            s.report @= no_report
            s.report.c_full @= s.c_full
            for p in range(ports):
                special = s.ports[p].candidate.special
                can_take = s.ports[p].offers & ~s.ports[p].candidate.waits & s.reports.recv.rdy
                takes = can_take & ~(special & s.special_taken)
                s.ports[p].taken @= takes
                if takes & special:
                    s.special_taken @= 1
                    s.overflows @= ~s.ports[p].candidate.fits
                    s.page @= s.ports[p].candidate.page
                    s.opens_table @= s.ports[p].candidate.opens
                    s.granted @= s.ports[p].candidate.need
                if takes & s.ports[p].candidate.piece.again & ~s.c_full:
                    s.report.again @= 1
                    s.report.first_col @= s.ports[p].candidate.piece.next_col
                    s.report.ticket @= s.ports[p].candidate.ticket
                else:
                    s.report.ended @= s.report.ended + zext(takes, ended_bits)
            s.reports.recv.val @= s.report.again | (s.report.ended != 0)

        @update
        def up_phase() -> None:
            s.store_job.rdy @= ~s.running
            s.done.recv.val @= s.flushing & (s.busy == 0)

        @update
        def up_release() -> None:
            s.releases @= (s.holds != 0) & (s.was_releasing | s.flushing | (s.holds_enough != 0))

        @update_ff
        def up_job() -> None:
            s.was_releasing <<= s.releases & ~s.reset
            if s.reset | (s.done.recv.val & s.done.recv.rdy):
                s.running <<= 0
                s.flushing <<= 0
            else:
                s.running <<= s.running | s.store_job.val
                s.flushing <<= s.flushing | (s.running & s.all_retired.val)

        @update_ff
        def up_buffer() -> None:
            if ~s.running:
                s.c_base <<= s.store_job.msg.c_base
                s.free_lines <<= s.store_job.msg.c_lines
                s.next_table <<= s.store_job.msg.c_lines - 1
                s.c_lines <<= 0
                s.table_lines <<= 0
                s.c_full <<= 0
            elif s.c_full | s.overflows:
                s.c_full <<= 1
            else:
                s.free_lines <<= s.free_lines - zext(s.granted, LINE_BITS)
                s.c_lines <<= s.c_lines + zext(s.page, LINE_BITS)
                if s.opens_table:
                    s.next_table <<= s.next_table - 1
                    s.table_lines <<= s.table_lines + 1

    def line_trace(s) -> str:
        return f"C {int(s.c_lines):>6} lines{'!' if s.c_full else ' '}"
