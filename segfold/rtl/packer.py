"""One PE row's part of the writeback unit: its page, and the line that it is filling."""

from typing import Any

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, mk_bitstruct, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold import layout
from segfold.config.schema import Config
from segfold.messages import Messages, bits_for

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
        # `page` is the lines that the piece needs, or 0 if it fits at `start`, in the row's present page.
        self.Candidate: Any = mk_bitstruct(
            "Candidate",
            {
                "piece": messages.Piece,
                "ticket": messages.Ticket,
                "page": mk_bits(self.page_bits),
                "start": mk_bits(32),
            },
        )
        self.PackedLine: Any = mk_bitstruct(
            "PackedLine",
            {
                "line": mk_bits(LINE_BITS),
                "filled": mk_bits(self.filled_bits),
                "col": [mk_bits(config.array.column_bits)] * entries,
                "value": [mk_bits(32)] * entries,
            },
        )


class Packer(Component):
    """Closes the holes in a PE row's beats, and collects their entries into lines.

    running, flushing   the job has begun, and has no more pieces
    offers, candidate   the next piece can be taken. It is with `taken`, and has found room with `listed`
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
        last_place, last_bank = entries - 1, width - 1
        col_bits = config.array.column_bits

        s.piece = RecvIfcRTL(messages.Piece)
        s.ticket = RecvIfcRTL(messages.Ticket)
        s.beat = RecvIfcRTL(messages.Beat)
        s.running = InPort()
        s.flushing = InPort()
        s.offers = OutPort()
        s.candidate = OutPort(types.Candidate)
        s.taken = InPort()
        s.listed = InPort()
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
        # A line, and then what a beat brought beyond it.
        places = entries + last_bank
        s.col = [Wire(col_bits) for _ in range(places)]
        s.value = [Wire(32) for _ in range(places)]

        s.length = Wire(room_bits)
        s.own_lines = Wire(page_bits)
        s.page = Wire(page_bits)
        s.outgrows = Wire()

        @update
        def up_offer() -> None:
            s.length @= zext(s.piece.msg.length, room_bits)
            s.own_lines @= trunc((s.length + last_place) >> place_bits, page_bits)
            s.outgrows @= s.length > s.room
            s.page @= 0
            if s.outgrows:
                s.page @= s.own_lines if s.own_lines > page_lines else page_lines
            s.receiving @= s.remaining != 0
            has_piece = s.running & ~s.receiving & s.piece.val & s.ticket.val
            ends_line = ~s.receiving & (s.flushing | (has_piece & s.outgrows)) & (s.filled != 0)
            s.has_line @= s.filled[place_bits] | ends_line
            s.offers @= has_piece & ~ends_line
            s.candidate.piece @= s.piece.msg
            s.candidate.ticket @= s.ticket.msg
            s.candidate.page @= s.page
            s.candidate.start @= (zext(s.line, 32) << place_bits) + zext(s.filled, 32)

        s.full_line.line //= s.line
        s.full_line.filled //= s.filled
        for place in range(entries):
            s.full_line.col[place] //= s.col[place]
            s.full_line.value[place] //= s.value[place]
        s.piece.rdy //= s.taken
        s.ticket.rdy //= s.taken

        @update
        def up_ready() -> None:
            s.beat.rdy @= s.receiving & (~s.filled[place_bits] | s.written)

        # Place p is in bank p mod `width`, so each entry of a beat goes to a bank of its own.
        s.first = Wire(filled_bits)
        s.count = Wire(count_bits)
        s.bank = Wire(filled_bits)
        s.bank_col = [Wire(col_bits) for _ in range(width)]
        s.bank_value = [Wire(32) for _ in range(width)]

        @update
        def up_align() -> None:
            s.first @= s.filled & last_place
            s.count @= 0
            s.bank @= 0
            for b in range(width):
                s.bank_col[b] @= 0
                s.bank_value[b] @= 0
            if s.beat.val:
                for i in range(width):
                    s.bank @= (s.first + zext(s.count, filled_bits)) & last_bank
                    for b in range(width):
                        if s.beat.msg.valid[i] & (s.bank == b):
                            s.bank_col[b] @= s.bank_col[b] | s.beat.msg.col[i]
                            s.bank_value[b] @= s.bank_value[b] | s.beat.msg.value[i]
                    s.count @= s.count + zext(s.beat.msg.valid[i], count_bits)

        Places = mk_bits(places)
        beat_places = (1 << width) - 1
        s.loads = Wire(places)
        s.place_col = [Wire(col_bits) for _ in range(places)]
        s.place_value = [Wire(32) for _ in range(places)]
        for place in range(places):
            s.place_col[place] //= s.bank_col[place % width]
            s.place_value[place] //= s.bank_value[place % width]
        s.beyond_col = [Wire(col_bits) for _ in range(width)]
        s.beyond_value = [Wire(32) for _ in range(width)]
        # What lies beyond a line starts the next. It is less than a beat, so the last bank stays as it is.
        for bank, place in enumerate([*range(entries, places), last_bank]):
            s.beyond_col[bank] //= s.col[place]
            s.beyond_value[bank] //= s.value[place]

        @update
        def up_loads() -> None:
            s.loads @= 0
            if s.beat.val & s.beat.rdy & s.keeps:
                s.loads @= Places(beat_places) << zext(s.first, places)

        @update_ff
        def up_entries() -> None:
            if s.written:
                for b in range(width):
                    s.col[b] <<= s.beyond_col[b]
                    s.value[b] <<= s.beyond_value[b]
            if s.loads != 0:
                for p in range(places):
                    if s.loads[p]:
                        s.col[p] <<= s.place_col[p]
                        s.value[p] <<= s.place_value[p]

        sum_bits = max(length_bits, count_bits)

        @update_ff
        def up_state() -> None:
            packs = s.beat.val & s.beat.rdy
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
                s.keeps <<= s.listed
            elif packs:
                s.remaining <<= trunc(zext(s.remaining, sum_bits) - zext(s.count, sum_bits), length_bits)
            if s.listed & s.outgrows:
                s.line <<= s.new_page
            elif s.written:
                s.line <<= s.line + 1
            if ~s.running:
                s.room <<= 0
            elif s.listed:
                s.room <<= (zext(s.page, room_bits) << place_bits if s.outgrows else s.room) - s.length

    def line_trace(s) -> str:
        return "w" if s.has_line else "b" if s.receiving else "."
