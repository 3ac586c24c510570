"""The A loader: a walker, a dealer and a cursor per PE row, which share one port to DRAM."""

from pymtl3 import Wire, connect, mk_bits, update, update_ff, zext

from segfold.arch import layout, sizes
from segfold.arch.layout import ELEMENT_ADDRESS_BITS, LINE_ADDRESS_BITS, bits_for
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.transactions import IN_TILES
from segfold.config.schema import Config
from segfold.rtl.a_loader.cursor import Cursor
from segfold.rtl.a_loader.dealer import Dealer
from segfold.rtl.a_loader.messages import LoaderMessages
from segfold.rtl.a_loader.walker import PointerReader, Walker
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.event_count import EventCount
from segfold.rtl.lib.fields import field
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.round_robin import RoundRobin
from segfold.rtl.lib.sram_queue import SramQueue


class ALoaderRTL(RtlComponent):
    """Deals the rows of each `load_job` to PE rows, and reports when they have all `retired`."""

    name = "a_loader"

    def construct(s, config: Config) -> None:
        s.add_ports(config)

        messages = LoaderMessages(config)
        rows, column_bits = config.array.rows, config.array.column_bits
        s.running = Wire()
        s.begins = Wire()
        # A job in tiles has no long rows.
        s.new_job, s.job = Wire(messages.Job), Wire(messages.Job)

        # A response keeps only the bits that are used.
        s.pointer_line = Wire(messages.PointerLine)
        s.element_line = Wire(messages.ElementLine)
        words = s.a_response.msg.words
        for i, word in enumerate(words):
            connect(field(s.pointer_line, i, ELEMENT_ADDRESS_BITS), word[0:ELEMENT_ADDRESS_BITS])
        for i in range(config.line_elements):
            at, low, high = (
                i * layout.ELEMENT_WORDS,
                i * messages.element_bits,
                (i + 1) * messages.element_bits,
            )
            connect(s.element_line[low : low + column_bits], words[at][0:column_bits])
            connect(s.element_line[low + column_bits : high], words[at + 1][0 : config.value_bits])

        s.pointers = PointerReader(config)
        s.walker = Walker(config)
        s.stream = SramQueue(messages.ElementLine, sizes.STREAM_LINES)
        s.dealer = Dealer(config)
        for part in (s.pointers, s.walker):
            part.begins //= s.begins
            part.new_job //= s.new_job
        s.pointers.a_rows //= s.job.a_rows
        s.pointers.response //= s.pointer_line
        s.walker.job //= s.job
        s.walker.has_pointers //= s.pointers.lines.val
        s.walker.pointers //= s.pointers.lines.msg
        s.walker.pops_pointers //= s.pointers.lines.rdy
        s.walker.line_used //= s.dealer.line_used
        s.stream.recv.msg //= s.element_line
        s.stream.send.rdy //= s.dealer.line_used
        s.dealer.job //= s.job
        s.dealer.running //= s.running
        s.dealer.steps //= s.walker.steps
        s.dealer.has_line //= s.stream.send.val
        s.dealer.retired //= s.retired

        s.cursors = [Cursor(config) for _ in range(rows)]
        s.turns = RoundRobin(rows)
        s.sent = EventCount(rows)
        s.dealt = EventCount(rows)
        s.sent.total //= s.columns
        s.dealt.events //= s.dealer.takes
        s.dealt.total //= s.virtual_rows
        for r, cursor in enumerate(s.cursors):
            cursor.free //= s.dealer.free[r]
            cursor.deal //= s.dealer.deal
            cursor.takes //= s.dealer.takes[r]
            cursor.lane //= s.dealer.lane[r]
            cursor.continues //= s.dealer.continues
            cursor.streamed //= s.stream.send.msg
            cursor.asks //= s.turns.request[r]
            cursor.response //= s.element_line
            cursor.scope //= s.scope[r]
            cursor.ticket //= s.ticket[r]
            cursor.element //= s.a_element[r]
            cursor.sends //= s.sent.events[r]

        # Where each line goes when it arrives: to the cursor of that number, or else to one of these.
        to_pointers, to_stream = rows, rows + 1
        Target = mk_bits(bits_for(to_stream))
        s.requests = Queue(messages.LineRequest, QUEUE_DEPTH)
        s.targets = SramQueue(Target, sizes.A_READS)
        s.requests.send //= s.a_request
        s.can_read = Wire()
        s.cursor_asks = Wire()

        @update
        def up_grant() -> None:
            # One read a cycle: for a cursor, or else of pointers, or else for the stream.
            s.can_read @= s.requests.recv.rdy & s.targets.recv.rdy
            s.cursor_asks @= s.turns.request != 0
            s.turns.served @= s.can_read & s.cursor_asks
            s.pointers.can_read @= s.can_read & ~s.cursor_asks
            s.walker.can_read @= s.pointers.can_read & ~s.pointers.wants
            for r in range(rows):
                s.cursors[r].reads @= s.can_read & s.turns.grant[r]

        s.base = Wire(LINE_ADDRESS_BITS)
        s.offset = Wire(LINE_ADDRESS_BITS)

        @update
        def up_request() -> None:
            s.base @= s.job.a_elements
            s.offset @= 0
            s.targets.recv.msg @= 0
            if s.cursor_asks:
                for r in range(rows):
                    if s.turns.grant[r]:
                        s.offset @= s.offset | zext(s.cursors[r].next_line, LINE_ADDRESS_BITS)
                        s.targets.recv.msg @= s.targets.recv.msg | r
            elif s.pointers.wants:
                s.base @= s.job.a_pointers
                s.offset @= s.pointers.line
                s.targets.recv.msg @= to_pointers
            else:
                s.offset @= zext(s.walker.line, LINE_ADDRESS_BITS)
                s.targets.recv.msg @= to_stream
            s.requests.recv.msg.line @= s.base + s.offset
            s.requests.recv.val @= (s.can_read & (s.cursor_asks | s.pointers.wants)) | s.walker.reads
            s.targets.recv.val @= s.requests.recv.val

        @update
        def up_receive() -> None:
            # Every line has its place before it is asked for.
            arrives = s.a_response.val & s.targets.send.val
            s.a_response.rdy @= s.targets.send.val
            s.targets.send.rdy @= s.a_response.val
            s.pointers.arrives @= arrives & (s.targets.send.msg == to_pointers)
            s.stream.recv.val @= arrives & (s.targets.send.msg == to_stream)
            for r in range(rows):
                s.cursors[r].arrives @= arrives & (s.targets.send.msg == r)

        s.endings = Queue(messages.AllRetired, QUEUE_DEPTH)
        s.endings.send //= s.all_retired

        @update
        def up_job() -> None:
            s.load_job.rdy @= ~s.running
            s.begins @= s.load_job.val & ~s.running
            s.new_job @= s.load_job.msg
            if s.load_job.msg.long_row == IN_TILES:
                s.new_job.long_row @= 0
            s.endings.recv.val @= s.running & s.walker.finished & (s.dealer.in_flight == 0)
            s.endings.recv.msg.done @= 1

        @update_ff
        def up_running() -> None:
            if s.reset | (s.endings.recv.val & s.endings.recv.rdy):
                s.running <<= 0
            elif s.begins:
                s.running <<= 1
                s.job <<= s.new_job
                s.walker.in_tiles <<= s.load_job.msg.long_row == IN_TILES

    def line_trace(s) -> str:
        cursors = "".join(cursor.line_trace() for cursor in s.cursors)
        return f"A {s.walker.line_trace()} {s.dealer.line_trace()} {cursors}"
