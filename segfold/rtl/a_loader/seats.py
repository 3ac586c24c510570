"""Where the walk through A stands in its tiles."""

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, trunc, update, update_ff, zext

from segfold.arch.layout import bits_for
from segfold.arch.transactions import TILE_BITS, TILE_STEP
from segfold.config.schema import Config
from segfold.rtl.a_loader.messages import LoaderMessages


class Seats(Component):
    """The next row of A belongs to PE row `seat`. With bit j of `in_tile`, its tile has the row j later.

    The walker `skips` the pointer `at_top` or the `rest` of a line, or moves past the row `last_taken`.
    A step that `deals` any row has the number `tile`, which is 0 unless the job is `in_tiles`.
    """

    def construct(s, config: Config) -> None:
        messages, rows = LoaderMessages(config), config.array.rows
        lanes, seat_bits = messages.lanes, messages.seat_bits
        sum_bits = bits_for(rows + config.line_words)
        s.in_tiles, s.skips, s.at_top, s.deals = InPort(), InPort(), InPort(), InPort()
        s.rest = InPort(bits_for(config.line_words))
        s.last_taken = InPort(lanes)
        s.seat = OutPort(seat_bits)
        s.in_tile = OutPort(lanes)
        s.tile = OutPort(TILE_BITS)

        Sum = mk_bits(sum_bits)
        # The latest tile that had a row, and whether the walk has left it.
        s.latest, s.has_ended = Wire(TILE_BITS), Wire()
        s.after = [Wire(sum_bits) for _ in range(lanes)]
        s.skipped = Wire(sum_bits)

        @update
        def up_look() -> None:
            for j in range(lanes):
                s.after[j] @= zext(s.seat, sum_bits) + Sum(j) + 1
                s.in_tile[j] @= ~s.in_tiles | (s.after[j] <= rows)
            s.skipped @= zext(s.seat, sum_bits) + zext(s.rest, sum_bits)
            s.tile @= 0
            if s.in_tiles:
                s.tile @= s.latest + TILE_STEP if s.has_ended else s.latest

        s.ends_tile = Wire()
        s.next_seat = Wire(seat_bits)

        @update
        def up_move() -> None:
            s.ends_tile @= s.skips & (s.at_top | (s.skipped >= rows))
            s.next_seat @= trunc(s.skipped % rows, seat_bits) if s.skips & ~s.at_top else 0
            for j in range(lanes):
                if s.last_taken[j]:
                    s.ends_tile @= s.ends_tile | (s.after[j] == rows)
                    s.next_seat @= s.next_seat | (0 if s.after[j] == rows else trunc(s.after[j], seat_bits))

        @update_ff
        def up_state() -> None:
            if s.reset:
                s.seat <<= 0
                s.latest <<= 1
                s.has_ended <<= 1
            elif s.in_tiles:
                s.has_ended <<= s.ends_tile | (s.has_ended & ~s.deals)
                if s.skips | (s.last_taken != 0):
                    s.seat <<= s.next_seat
                if s.deals:
                    s.latest <<= s.tile

    def line_trace(s) -> str:
        return f"{s.tile}"
