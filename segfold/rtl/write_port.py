"""One write port of the writeback unit, with its line of the table and the PE rows that it serves."""

from pymtl3 import Component, InPort, OutPort, Wire, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.config.schema import Config
from segfold.layout import ELEMENT_WORDS, TABLE_WORDS
from segfold.messages import Messages, bits_for
from segfold.ports import QUEUE_DEPTH
from segfold.rtl.packer import LINE_BITS, Packer, PackerTypes
from segfold.rtl.picker import Picker
from segfold.rtl.queue import Queue
from segfold.rtl.round_robin import RoundRobin
from segfold.rtl.sram_queue import SramQueue
from segfold.sizes import HELD_LINES, RELEASED_LINES


class WritePort(Component):
    """Offers the pieces of `rows` PE rows in turn, and writes their lines and its lines of the table.

    running, flushing     the job has begun, and has no more pieces
    offers, candidate     a piece can be taken. It is with `taken`, and has found room with `listed`
    opens_table           a piece that is listed now needs a new line of the table
    new_page, new_table   the lines that it gets if it needs them, counted from `c_base`
    busy                  a line or a beat is still to come
    holds, holds_enough   it holds lines back, and enough for a run. It sends them while it `releases`
    arrived               each row's entries received in the cycle before
    """

    def construct(s, config: Config, rows: int) -> None:
        messages, types = Messages(config), PackerTypes(config)
        entries, line_words = config.line_elements, config.line_words
        triples = line_words // TABLE_WORDS
        last_triple, place_bits = triples - 1, types.filled_bits - 1

        s.piece = [RecvIfcRTL(messages.Piece) for _ in range(rows)]
        s.ticket = [RecvIfcRTL(messages.Ticket) for _ in range(rows)]
        s.beat = [RecvIfcRTL(messages.Beat) for _ in range(rows)]
        s.c_write = SendIfcRTL(messages.LineWrite)
        s.running = InPort()
        s.flushing = InPort()
        s.c_base = InPort(LINE_BITS)
        s.offers = OutPort()
        s.candidate = OutPort(types.Candidate)
        s.opens_table = OutPort()
        s.taken = InPort()
        s.listed = InPort()
        s.new_page = InPort(LINE_BITS)
        s.new_table = InPort(LINE_BITS)
        s.busy = OutPort()
        s.holds = OutPort()
        s.holds_enough = OutPort()
        s.releases = InPort()
        s.arrived = [OutPort(bits_for(config.drain_width)) for _ in range(rows)]

        s.packers = [Packer(config) for _ in range(rows)]
        s.piece_turn = RoundRobin(rows)
        s.write_turn = RoundRobin(rows)
        s.pieces = Picker(types.Candidate, rows, 1)
        s.lines = Picker(types.PackedLine, rows, 1)
        s.held = SramQueue(messages.LineWrite, HELD_LINES)
        s.queue = Queue(messages.LineWrite, QUEUE_DEPTH)

        # The line of the table that is being filled. `used` marks its triples, from the first on.
        s.table_line = Wire(LINE_BITS)
        s.used = Wire(triples)
        s.c_row = [Wire(32) for _ in range(triples)]
        s.start = [Wire(32) for _ in range(triples)]
        s.length = [Wire(types.length_bits) for _ in range(triples)]

        s.receiving = Wire(rows)
        s.has_table = Wire()
        s.packed_line = Wire(types.PackedLine)

        for r, packer in enumerate(s.packers):
            packer.piece //= s.piece[r]
            packer.ticket //= s.ticket[r]
            packer.beat //= s.beat[r]
            packer.running //= s.running
            packer.flushing //= s.flushing
            packer.new_page //= s.new_page
            s.piece_turn.request[r] //= packer.offers
            s.write_turn.request[r] //= packer.has_line
            s.receiving[r] //= packer.receiving
            s.arrived[r] //= packer.arrived
        s.pieces.choose_among([packer.candidate for packer in s.packers])
        s.lines.choose_among([packer.full_line for packer in s.packers])
        s.pieces.mask //= s.piece_turn.grant
        s.lines.mask //= s.write_turn.grant
        s.candidate //= s.pieces.picked[0]
        s.packed_line //= s.lines.picked[0]
        s.piece_turn.served //= s.taken
        s.c_write //= s.queue.send
        s.holds //= s.held.send.val
        s.queue.recv.msg //= s.held.send.msg

        @update
        def up_enough() -> None:
            s.holds_enough @= s.held.level >= RELEASED_LINES

        @update
        def up_release() -> None:
            s.queue.recv.val @= s.releases & s.held.send.val
            s.held.send.rdy @= s.releases & s.queue.recv.rdy

        @update
        def up_status() -> None:
            s.offers @= (s.piece_turn.request != 0) & ~s.used[last_triple]
            s.opens_table @= ~s.used[0]
            s.has_table @= s.used[last_triple] | (s.flushing & s.used[0])
            s.held.recv.val @= s.has_table | (s.write_turn.request != 0)
            s.write_turn.served @= s.held.recv.val & s.held.recv.rdy & ~s.has_table
            s.busy @= s.held.recv.val | s.held.send.val | (s.receiving != 0)

        @update
        def up_answer() -> None:
            for r in range(rows):
                s.packers[r].taken @= s.piece_turn.grant[r] & s.taken
                s.packers[r].listed @= s.piece_turn.grant[r] & s.listed
                s.packers[r].written @= s.write_turn.grant[r] & s.write_turn.served

        s.listing_words = [Wire(32) for _ in range(line_words)]
        s.table_words = [[Wire(32) for _ in range(TABLE_WORDS)] for _ in range(triples)]
        s.entry_words = [[Wire(32) for _ in range(ELEMENT_WORDS)] for _ in range(entries)]
        for word in range(line_words):
            triple, part = divmod(word, TABLE_WORDS)
            s.listing_words[word] //= s.table_words[triple][part] if triple < triples else 0
        s.row_words = [Wire(32) for _ in range(line_words)]
        for word in range(line_words):
            s.row_words[word] //= s.entry_words[word // ELEMENT_WORDS][word % ELEMENT_WORDS]

        @update
        def up_words() -> None:
            for t in range(triples):
                s.table_words[t][0] @= s.c_row[t] if s.used[t] else 0
                s.table_words[t][1] @= s.start[t] if s.used[t] else 0
                s.table_words[t][2] @= zext(s.length[t], 32) if s.used[t] else 0
            for e in range(entries):
                s.entry_words[e][0] @= zext(s.packed_line.col[e], 32) if s.packed_line.filled > e else 0
                s.entry_words[e][1] @= s.packed_line.value[e] if s.packed_line.filled > e else 0

        @update
        def up_write() -> None:
            s.held.recv.msg.line @= s.c_base + (s.table_line if s.has_table else s.packed_line.line)
            for w in range(line_words):
                s.held.recv.msg.words[w] @= s.listing_words[w] if s.has_table else s.row_words[w]

        s.next_triple = Wire(triples)

        @update
        def up_next_triple() -> None:
            s.next_triple @= ~s.used & ((s.used << 1) | 1)

        @update_ff
        def up_table() -> None:
            # A triple is written ahead of the decision, and counts only once it is marked as used.
            if s.offers:
                if s.opens_table:
                    s.table_line <<= s.new_table
                for t in range(triples):
                    if s.next_triple[t]:
                        s.c_row[t] <<= s.candidate.ticket.row
                        s.start[t] <<= (
                            s.candidate.start if s.candidate.page == 0 else zext(s.new_page, 32) << place_bits
                        )
                        s.length[t] <<= s.candidate.piece.length
            if s.reset | (s.has_table & s.held.recv.rdy):
                s.used <<= 0
            elif s.listed:
                s.used <<= s.used | s.next_triple

    def line_trace(s) -> str:
        return "".join(packer.line_trace() for packer in s.packers)
