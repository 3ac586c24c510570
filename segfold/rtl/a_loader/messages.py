"""What the parts of the A loader hand to each other."""

from pymtl3 import mk_bits, mk_bitstruct

from segfold.arch import layout, sizes
from segfold.arch.layout import bits_for
from segfold.arch.messages import Messages
from segfold.arch.transactions import TILE_BITS
from segfold.config.schema import Config


class LoaderMessages(Messages):
    """The types of one configuration. An element's index is its line of A, and then its place in that."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        # The rows of one step come from one line of pointers.
        self.lanes = lanes = min(config.multicast.width, config.line_words)
        self.place_bits = bits_for(config.line_elements - 1)
        self.line_bits = layout.ELEMENT_ADDRESS_BITS - self.place_bits
        self.seat_bits = bits_for(config.array.rows - 1)
        self.owed_bits = bits_for(sizes.CURSOR_LINES - 1)
        self.element_bits = config.array.column_bits + config.value_bits
        flag, word, lane_mask = mk_bits(1), mk_bits(32), mk_bits(lanes)
        line, place, col = (
            mk_bits(self.line_bits),
            mk_bits(self.place_bits),
            mk_bits(config.array.column_bits),
        )

        # Lines without their unused bits. An element has its column below its value.
        self.PointerLine = mk_bits(config.line_words * layout.ELEMENT_ADDRESS_BITS)
        self.ElementLine = mk_bits(config.line_elements * self.element_bits)
        # Rows that begin in `line`: row j lies between the places bound[j] and bound[j + 1]. Only the last
        # can be one that `leaves` the line. It stops in `stop_line`, is `owed` further lines by the stream,
        # and `has_more` if its cursor must read others.
        self.Rows = mk_bitstruct(
            "RowsOfA",
            {
                "k_offset": col,
                "urgent": flag,
                "tile": mk_bits(TILE_BITS),
                "whole": lane_mask,
                "line": line,
                "bound": [place] * (lanes + 1),
                "leaves": lane_mask,
                "stop_line": line,
                "owed": mk_bits(self.owed_bits),
                "has_more": flag,
            },
        )
        # A line `continues` the latest row, and then holds `rows` from number `row` on, some `wanted`.
        # In a tile, the first of them belongs to PE row `seat`.
        self.Step = mk_bitstruct(
            "WalkStep",
            {
                "continues": flag,
                "ends_line": flag,
                "wanted": lane_mask,
                "row": word,
                "seat": mk_bits(self.seat_bits),
                "rows": self.Rows,
            },
        )
        # What all cursors are offered. Without `streamed` it is a rerun, whose lines the cursor reads itself.
        self.Deal = mk_bitstruct(
            "Deal",
            {"streamed": flag, "first_col": col, "next_line": line, "row": [word] * lanes, "rows": self.Rows},
        )
        self.Rerun = mk_bitstruct("Rerun", {"urgent": flag, "scope": self.Scope, "ticket": self.Ticket})
