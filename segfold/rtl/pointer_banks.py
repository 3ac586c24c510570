"""The pointer buffer's banks: which PE rows they serve in a cycle, and their tags."""

from pymtl3 import Component, InPort, OutPort, Wire, b1, mk_bits, mk_bitstruct, trunc, update, update_ff, zext

from segfold.config.schema import Config
from segfold.layout import BURST_WORDS, LINE_ADDRESS_BITS
from segfold.messages import bits_for
from segfold.rtl.picker import Picker
from segfold.rtl.sram import Sram
from segfold.rtl.valid_bits import ValidBits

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
        # One PE row's part of a batch. A `second` lookup is for the pointer after the last of a burst.
        self.Lookup = mk_bitstruct(
            "PointerLookup",
            {
                "last": b1,
                "urgent": b1,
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
                "rows": mk_bits(rows),
                "banks": mk_bits(banks),
                "missed": mk_bits(banks),
                "frame": [mk_bits(self.frame_bits)] * banks,
                "lookup": [self.Lookup] * rows,
            },
        )


class BankArbiter(Component):
    """Each bank serves the first `ready` row in turn that wants it, and all that want the same `burst`.

    Those rows are `served`, by the banks that are `used`, each for its `number`. `advance` moves the turn.
    """

    def construct(s, config: Config) -> None:
        shape, rows, banks = PointerGeometry(config), config.array.rows, config.pointer_banks
        bank_bits, burst_bits, all_rows = shape.bank_bits, shape.burst_bits, (1 << rows) - 1
        s.ready = InPort(rows)
        s.burst = [InPort(burst_bits) for _ in range(rows)]
        s.advance = InPort()
        s.served = OutPort(rows)
        s.used = OutPort(banks)
        s.number = [OutPort(shape.number_bits) for _ in range(banks)]

        s.pickers = [Picker(mk_bits(shape.number_bits), rows, 1) for _ in range(banks)]
        for b in range(banks):
            s.pickers[b].choose_among([burst[bank_bits:burst_bits] for burst in s.burst])
            s.pickers[b].picked[0] //= s.number[b]
        s.from_turn = Wire(rows)
        s.wanting = [Wire(rows) for _ in range(banks)]
        s.next_turn = Wire(rows)

        @update
        def up_choose() -> None:
            for b in range(banks):
                s.wanting[b] @= 0
            for r in range(rows):
                s.wanting[trunc(s.burst[r], bank_bits)][r] @= s.ready[r]
            for b in range(banks):
                later = s.wanting[b] & s.from_turn
                pool = later if later != 0 else s.wanting[b]
                s.pickers[b].mask @= pool & ~(pool - 1)
                s.used[b] @= s.wanting[b] != 0

        @update
        def up_serve() -> None:
            for r in range(rows):
                chosen = s.number[trunc(s.burst[r], bank_bits)]
                s.served[r] @= s.ready[r] & (chosen == s.burst[r][bank_bits:burst_bits])

        @update
        def up_next_turn() -> None:
            s.next_turn @= s.from_turn << 1

        @update_ff
        def up_turn() -> None:
            if s.reset | (s.advance & (s.next_turn == 0)):
                s.from_turn <<= all_rows
            elif s.advance:
                s.from_turn <<= s.next_turn


class PointerTags(Component):
    """The tags of one bank. From the cycle after `read`, the burst `number` has its `frame`, and `missed`.

    `write` then gives it the frame. `burst` is its address, in a bank that starts at `first_burst`.
    """

    def construct(s, config: Config) -> None:
        shape = PointerGeometry(config)
        number_bits, frame_bits, bank_bits = shape.number_bits, shape.frame_bits, shape.bank_bits
        frame_mask, tag_shift = shape.bank_frames - 1, shape.bank_frames.bit_length() - 1
        tag_bits = max(1, number_bits - tag_shift)
        s.clear = InPort()
        s.first_burst = InPort(LINE_ADDRESS_BITS)
        s.read = InPort()
        s.number = InPort(number_bits)
        s.frame = OutPort(frame_bits)
        s.missed = OutPort()
        s.burst = OutPort(LINE_ADDRESS_BITS)
        s.write = InPort()

        s.index = Wire(frame_bits)
        s.sram = Sram(tag_bits, shape.bank_frames)
        s.sram.read_address //= s.index
        s.sram.write //= s.write
        s.sram.write_address //= s.frame
        s.in_use = ValidBits(shape.bank_frames)
        s.in_use.clear //= s.clear
        s.in_use.mark //= s.read
        s.in_use.index //= s.index
        s.probed = Wire(number_bits)
        s.blank = Wire()
        # The tag of the lookup before may not be written yet, so one in the same frame is compared with it.
        s.same_frame, s.same_burst = Wire(), Wire()

        @update
        def up_index() -> None:
            s.index @= trunc(zext(s.number, 32) & frame_mask, frame_bits)

        @update
        def up_read() -> None:
            s.sram.read @= s.read & s.in_use.valid & (s.index != s.frame)

        @update_ff
        def up_probe() -> None:
            if s.read:
                s.probed <<= s.number
                s.blank <<= ~s.in_use.valid
                s.same_frame <<= s.index == s.frame
                s.same_burst <<= s.number == s.probed

        @update
        def up_check() -> None:
            number = zext(s.probed, 32)
            tag = trunc(number >> tag_shift, tag_bits)
            s.frame @= trunc(number & frame_mask, frame_bits)
            s.sram.write_data @= tag
            s.missed @= s.blank | (~s.same_burst if s.same_frame else s.sram.read_data != tag)
            s.burst @= s.first_burst + trunc(number << bank_bits, LINE_ADDRESS_BITS)
