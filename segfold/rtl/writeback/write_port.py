"""One write port of the writeback unit, with its line of the table and the PE rows that it serves."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, connect, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.layout import bits_for
from segfold.arch.messages import Messages
from segfold.config.schema import Config
from segfold.rtl.lib.picker import Picker
from segfold.rtl.lib.round_robin import RoundRobin
from segfold.rtl.writeback.held_lines import HeldLines
from segfold.rtl.writeback.packer import LINE_BITS, Packer, PackerTypes


class WritePort(Component):
    """Offers the pieces of `rows` PE rows in turn, and writes their lines and its lines of the table.

    running, flushing     the job has begun, and has no more pieces
    free                  the buffer has at least this many lines left
    offers, candidate     a piece can be taken. It is with `taken`, and is thrown away if `c_full`
    new_page, new_table   the lines that it gets if it needs them, counted from `c_base`
    busy                  a line or a beat is still to come
    holds, holds_enough   it holds lines back, and enough for a run. It sends them while it `releases`
    arrived               each row's entries received in the cycle before
    """

    def construct(s, config: Config, rows: int) -> None:
        messages, types = Messages(config), PackerTypes(config)
        triples, last_triple, place_bits = types.triples, types.triples - 1, types.filled_bits - 1

        s.piece = [RecvIfcRTL(messages.Piece) for _ in range(rows)]
        s.ticket = [RecvIfcRTL(messages.Ticket) for _ in range(rows)]
        s.beat = [RecvIfcRTL(messages.Beat) for _ in range(rows)]
        s.c_write = SendIfcRTL(messages.LineWrite)
        s.running = InPort()
        s.flushing = InPort()
        s.c_base = InPort(LINE_BITS)
        s.offers = OutPort()
        s.candidate = OutPort(types.Candidate)
        s.free = InPort(types.page_bits)
        s.taken = InPort()
        s.c_full = InPort()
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
        s.held = HeldLines(config, rows)

        # The line of the table that is being filled. `used` marks its triples, from the first on.
        s.table_line = Wire(LINE_BITS)
        s.used = Wire(triples)
        s.triple = [Wire(types.triple_bits) for _ in range(triples)]
        s.opens_table = Wire()
        s.has_table = Wire()
        s.receiving = Wire(rows)

        for r, packer in enumerate(s.packers):
            for name in ("running", "flushing", "opens_table", "free", "c_full", "new_page"):
                connect(getattr(packer, name), getattr(s, name))
            for name in ("piece", "ticket", "beat", "arrived"):
                connect(getattr(packer, name), getattr(s, name)[r])
            s.piece_turn.request[r] //= packer.offers
            s.write_turn.request[r] //= packer.has_line
            s.receiving[r] //= packer.receiving
            s.held.full_line[r] //= packer.full_line
        s.pieces.choose_among([packer.candidate for packer in s.packers])
        s.pieces.mask //= s.piece_turn.grant
        s.candidate //= s.pieces.picked[0]
        s.piece_turn.served //= s.taken
        for name in ("table_line", "used", "holds", "holds_enough", "releases", "c_base", "c_write"):
            connect(getattr(s.held, name), getattr(s, name))
        for t in range(triples):
            s.held.triple[t] //= s.triple[t]
        s.held.is_table //= s.has_table
        s.held.chosen //= s.write_turn.grant

        @update
        def up_table_status() -> None:
            s.opens_table @= ~s.used[0]
            s.has_table @= s.used[last_triple] | (s.flushing & s.used[0])

        @update
        def up_status() -> None:
            s.offers @= (s.piece_turn.request != 0) & ~s.used[last_triple]
            s.held.takes @= s.has_table | (s.write_turn.request != 0)
            s.write_turn.served @= s.held.takes & s.held.has_room & ~s.has_table
            s.busy @= s.held.takes | s.holds | (s.receiving != 0)
            for r in range(rows):
                s.packers[r].written @= s.write_turn.grant[r] & s.held.has_room & ~s.has_table

        @update
        def up_answer() -> None:
            for r in range(rows):
                s.packers[r].taken @= s.piece_turn.grant[r] & s.taken

        s.next_triple = Wire(triples)
        s.start = Wire(32)

        @update
        def up_next_triple() -> None:
            s.next_triple @= ~s.used & ((s.used << 1) | 1)
            s.start @= s.candidate.start if s.candidate.page == 0 else zext(s.new_page, 32) << place_bits

        @update_ff
        def up_table() -> None:
            # A triple is written ahead of the decision, and counts only once it is marked as used.
            if s.offers:
                if s.opens_table:
                    s.table_line <<= s.new_table
                for t in range(triples):
                    if s.next_triple[t]:
                        s.triple[t] <<= concat(s.candidate.piece.length, s.start, s.candidate.ticket.row)
            if s.reset | (s.has_table & s.held.has_room):
                s.used <<= 0
            elif s.taken & s.candidate.fits & ~s.c_full & (s.candidate.piece.length != 0):
                s.used <<= s.used | s.next_triple

    def line_trace(s) -> str:
        return "".join(packer.line_trace() for packer in s.packers)
