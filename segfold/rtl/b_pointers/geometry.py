"""The widths and types that the parts of the pointer buffer share."""

from itertools import accumulate

from pymtl3 import b1, mk_bits, mk_bitstruct

from segfold.arch import sizes
from segfold.arch.layout import BURST_WORDS, ELEMENT_ADDRESS_BITS, bits_for
from segfold.arch.transactions import TILE_BITS
from segfold.config.schema import Config

PLACE_BITS = bits_for(BURST_WORDS - 1)


class PointerGeometry:
    """The widths and types of a pointer buffer. A burst is named by its bank and its `number` there."""

    def __init__(self, config: Config) -> None:
        self.bank_frames = config.pointer_frames // config.pointer_banks
        self.bank_bits = bits_for(config.pointer_banks - 1)
        self.frame_bits = bits_for(self.bank_frames - 1)
        # The pointer after that of the largest k is in a burst of its own.
        self.burst_bits = config.array.column_bits - PLACE_BITS + 1
        self.number_bits = self.burst_bits - self.bank_bits
        widths = sizes.pointer_offset_widths(config)
        self.offset_bits = max(widths[-1], config.stop_bits)
        # A frame's word has its first pointer, and then each later place's offset: its low bit and its width.
        *lows, self.word_bits = accumulate(widths, initial=ELEMENT_ADDRESS_BITS)
        self.offset_fields = list(zip(range(1, BURST_WORDS), lows, widths, strict=True))
        # One PE row's part of a batch. A `second` lookup is for the pointer after the last of a burst.
        self.Lookup = mk_bitstruct(
            "PointerLookup",
            {
                "last": b1,
                "urgent": b1,
                "tile": mk_bits(TILE_BITS),
                "second": b1,
                "a": mk_bits(config.value_bits),
                "bank": mk_bits(self.bank_bits),
                "place": mk_bits(PLACE_BITS),
            },
        )
        rows, banks = config.array.rows, config.pointer_banks
        self.Batch = mk_bitstruct(
            "PointerBatch",
            {
                "gathers": b1,
                "rows": mk_bits(rows),
                "banks": mk_bits(banks),
                "missed": mk_bits(banks),
                "frame": [mk_bits(self.frame_bits)] * banks,
                "lookup": [self.Lookup] * rows,
            },
        )
