"""One PE row's part of the writeback unit: its page, and the line that it is filling."""

from typing import Any

from pymtl3 import (
    Component,
    InPort,
    OutPort,
    Wire,
    concat,
    mk_bits,
    mk_bitstruct,
    trunc,
    update,
    update_ff,
    zext,
)
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch import layout
from segfold.arch.layout import bits_for
from segfold.arch.messages import Messages
from segfold.config.schema import Config
from segfold.rtl.writeback.line_buffer import LineBuffer

LINE_BITS = layout.LINE_ADDRESS_BITS


class PackerTypes:
    """What a packer shows its write port. Lines and starts count from the first line of C's buffer."""

    def __init__(self, config: Config) -> None:
        messages, entries = Messages(config), config.line_elements
        self.length_bits: int = messages.Piece.get_field_type("length").nbits
        self.page_lines = layout.PAGE_BYTES // config.cache.line
        # Wide enough for the longest page and a line of the table.
        self.page_bits = bits_for(max(self.page_lines, -(-(1 << self.length_bits) // entries)) + 1)
        self.filled_bits = bits_for(entries)
        # An entry has its column below its value, and a triple of the table its row, start and length.
        self.entry_bits = config.array.column_bits + 32
        self.triples, self.triple_bits = config.line_words // layout.TABLE_WORDS, 64 + self.length_bits
        # `page` is the lines that the piece needs, or 0 if it goes at `start`, in the row's present page.
        # `need` adds the line of the table that it `opens`. It is `special` if it needs any, or another pass.
        # It `waits` if it turns out to need a page while the row has a partly filled line.
        flag = mk_bits(1)
        self.Candidate: Any = mk_bitstruct(
            "Candidate",
            {
                "piece": messages.Piece,
                "ticket": messages.Ticket,
                "page": mk_bits(self.page_bits),
                "start": mk_bits(32),
                "opens": flag,
                "need": mk_bits(self.page_bits),
                "fits": flag,
                "special": flag,
                "waits": flag,
            },
        )
        self.PackedLine: Any = mk_bitstruct(
            "PackedLine",
            {
                "line": mk_bits(LINE_BITS),
                "filled": mk_bits(self.filled_bits),
                "entry": [mk_bits(self.entry_bits)] * entries,
            },
        )


class Packer(Component):
    """Closes the holes in a PE row's beats, and collects their entries into lines.

    running, flushing   the job has begun, and has no more pieces
    opens_table, free   the port has no line of the table, and the buffer has at least this many lines left
    offers, candidate   the next piece can be taken. It is with `taken`, and is thrown away if `c_full`
    new_page            where a page starts, if the piece is given one
    has_line, full_line a line must be written. It leaves with `written`
    receiving           beats of the piece are still to come
    arrived             the entries received in the cycle before
    """

    def construct(s, config: Config) -> None:
        messages, types = Messages(config), PackerTypes(config)
        entries, width = config.line_elements, config.drain_width
        length_bits, page_bits, filled_bits = types.length_bits, types.page_bits, types.filled_bits
        page_lines, place_bits, count_bits = types.page_lines, filled_bits - 1, bits_for(width)
        room_bits = page_bits + place_bits
        last_place, page_entries = entries - 1, page_lines * entries

        s.piece = RecvIfcRTL(messages.Piece)
        s.ticket = RecvIfcRTL(messages.Ticket)
        s.beat = RecvIfcRTL(messages.Beat)
        s.running = InPort()
        s.flushing = InPort()
        s.opens_table = InPort()
        s.free = InPort(page_bits)
        s.offers = OutPort()
        s.candidate = OutPort(types.Candidate)
        s.taken = InPort()
        s.c_full = InPort()
        s.new_page = InPort(LINE_BITS)
        s.has_line = OutPort()
        s.full_line = OutPort(types.PackedLine)
        s.written = InPort()
        s.receiving = OutPort()
        s.arrived = OutPort(count_bits)

        s.line = Wire(LINE_BITS)
        s.filled = Wire(filled_bits)
        s.room = Wire(room_bits)
        s.remaining = Wire(length_bits)
        s.keeps = Wire()
        s.buffer = LineBuffer(types.entry_bits, entries, width)
        s.buffer.filled //= s.filled
        s.buffer.valid //= s.beat.msg.valid
        s.buffer.leaves //= s.written
        s.full_line.line //= s.line
        s.full_line.filled //= s.filled
        for place in range(entries):
            s.full_line.entry[place] //= s.buffer.line[place]
        s.piece.rdy //= s.taken
        s.ticket.rdy //= s.taken

        s.length = Wire(room_bits)
        s.own_lines = Wire(page_bits)
        s.page = Wire(page_bits)
        s.outgrows = Wire()
        s.opens = Wire()
        s.fits = Wire()
        s.has_piece = Wire()
        # Learnt a cycle late, which keeps the comparison out of the port's arbiters.
        s.leaves_page = Wire()

        # Each row works out all that its piece would need, while the port is still choosing among them.
        @update
        def up_offer() -> None:
            s.length @= zext(s.piece.msg.length, room_bits)
            s.own_lines @= trunc((s.length + last_place) >> place_bits, page_bits)
            s.page @= s.own_lines if s.length > page_entries else page_lines
            s.outgrows @= s.length > s.room
            s.opens @= s.opens_table & (s.length != 0)
            with_table = s.page + zext(s.opens_table, page_bits)
            s.fits @= with_table <= s.free if s.outgrows else ~s.opens | (s.free != 0)
            s.receiving @= s.remaining != 0
            s.has_piece @= s.running & ~s.receiving & s.piece.val & s.ticket.val
            ends_line = ~s.receiving & (s.flushing | s.leaves_page) & (s.filled != 0)
            s.has_line @= s.filled[place_bits] | ends_line
            s.offers @= s.has_piece & ~ends_line
            s.candidate.piece @= s.piece.msg
            s.candidate.ticket @= s.ticket.msg
            s.candidate.page @= s.page if s.outgrows else 0
            s.candidate.start @= (zext(s.line, 32) << place_bits) + zext(s.filled, 32)
            s.candidate.opens @= s.opens
            s.candidate.need @= with_table if s.outgrows else zext(s.opens, page_bits)
            s.candidate.fits @= s.fits
            s.candidate.waits @= s.outgrows & (s.filled != 0)
            s.candidate.special @= s.piece.msg.again | s.opens | s.outgrows

        s.first = Wire(filled_bits)
        s.count = Wire(count_bits)

        @update
        def up_beat() -> None:
            s.first @= s.filled & last_place
            s.count @= 0
            for i in range(width):
                s.count @= s.count + zext(s.beat.msg.valid[i], count_bits)
                s.buffer.beat[i] @= concat(s.beat.msg.value[i], s.beat.msg.col[i])

        @update
        def up_ready() -> None:
            s.beat.rdy @= s.receiving & (~s.filled[place_bits] | s.written)
            s.buffer.loads @= s.beat.val & s.beat.rdy & s.keeps

        sum_bits = max(length_bits, count_bits)

        @update_ff
        def up_state() -> None:
            packs = s.beat.val & s.beat.rdy
            listed = s.taken & s.fits & ~s.c_full
            s.leaves_page <<= s.has_piece & s.outgrows & ~s.taken
            s.arrived <<= s.count if packs & ~s.reset else 0
            if s.reset:
                s.filled <<= 0
            elif packs & s.keeps:
                s.filled <<= s.first + zext(s.count, filled_bits)
            elif s.written:
                s.filled <<= s.first if s.filled[place_bits] else 0
            if s.reset:
                s.remaining <<= 0
            elif s.taken:
                s.remaining <<= s.piece.msg.length
                s.keeps <<= listed
            elif packs:
                s.remaining <<= trunc(zext(s.remaining, sum_bits) - zext(s.count, sum_bits), length_bits)
            if listed & s.outgrows:
                s.line <<= s.new_page
            elif s.written:
                s.line <<= s.line + 1
            if ~s.running:
                s.room <<= 0
            elif listed:
                s.room <<= (zext(s.page, room_bits) << place_bits if s.outgrows else s.room) - s.length

    def line_trace(s) -> str:
        return "w" if s.has_line else "b" if s.receiving else "."
