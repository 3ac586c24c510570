"""Where a column lives in a scratchpad. Every component here is combinational."""

from pymtl3 import Component, InPort, OutPort, Wire, trunc, update, zext

from segfold.arch import hashing
from segfold.arch.hashing import DIGIT_BITS, DIGIT_VALUES, HashWidths
from segfold.arch.layout import bits_for


class Scramble(Component):
    """`out` is `bits` bits, from bit `at` on, of the scrambled `col >> skipped`. With no bits it is 0."""

    def construct(s, column_bits: int, skipped: int, at: int, bits: int) -> None:
        s.col = InPort(column_bits)
        s.out = OutPort(max(1, bits))
        if not bits or skipped >= column_bits:
            s.out //= 0
            return
        digits = -(-(column_bits - skipped) // DIGIT_BITS)
        padded, digit_bits = digits * DIGIT_BITS, DIGIT_BITS
        s.rest = Wire(padded)
        s.tables = [[Wire(bits) for _ in range(DIGIT_VALUES)] for _ in range(digits)]
        for wires, table in zip(s.tables, hashing.TABLES, strict=False):
            for wire, word in zip(wires, table, strict=True):
                wire //= (word >> at) % (1 << bits)

        @update
        def up_scramble() -> None:
            s.rest @= zext(s.col[skipped:column_bits], padded)
            s.out @= 0
            for digit in range(digits):
                s.out @= s.out ^ s.tables[digit][trunc(s.rest, digit_bits)]
                s.rest @= s.rest >> digit_bits


class BankOf(Component):
    """The `bank` of `col`."""

    def construct(s, column_bits: int, bank_bits: int) -> None:
        s.col = InPort(column_bits)
        s.bank = OutPort(max(1, bank_bits))
        if not bank_bits:
            s.bank //= 0
            return
        s.index = Scramble(column_bits, bank_bits, hashing.BANK_AT, bank_bits)
        s.index.col //= s.col

        @update
        def up_bank() -> None:
            s.bank @= s.col[0:bank_bits] ^ s.index.out


class Home(Component):
    """The first `slot` that `col` tries: in the `whole` bank, or in the half of `parity`."""

    def construct(s, column_bits: int, half: int, widths: HashWidths) -> None:
        slots = 2 * half
        slot_bits, place_bits = bits_for(slots - 1), widths.block_bits
        index_at, block_at = widths.bank_bits, min(column_bits, widths.bank_bits + widths.block_bits)
        s.col = InPort(column_bits)
        s.parity = InPort()
        s.whole = InPort()
        s.slot = OutPort(slot_bits)

        s.shuffle = Scramble(column_bits, block_at, hashing.SHUFFLE_AT, widths.shuffle_bits)
        s.shuffle.col //= s.col

        # One divider serves both sizes of table.
        @update
        def up_slot() -> None:
            place = zext(s.col[index_at:block_at], place_bits) ^ zext(s.shuffle.out, place_bits)
            s.slot @= trunc(place % slots, slot_bits)
            if ~s.whole & ((s.slot >= half) != s.parity):
                s.slot @= s.slot + half if s.parity else s.slot - half


class Jump(Component):
    """The `slots` that `col` adds to each of its steps."""

    def construct(s, column_bits: int, widths: HashWidths) -> None:
        own_bits, bits = widths.own_jump_bits, max(1, widths.jump_bits)
        block_at = widths.bank_bits + widths.block_bits
        s.col = InPort(column_bits)
        s.slots = OutPort(bits)

        s.own = Scramble(column_bits, widths.bank_bits, hashing.OWN_JUMP_AT, own_bits)
        s.block = Scramble(column_bits, block_at, hashing.BLOCK_JUMP_AT, widths.jump_bits - own_bits)
        s.own.col //= s.col
        s.block.col //= s.col

        @update
        def up_jump() -> None:
            s.slots @= zext(s.own.out, bits) | (zext(s.block.out, bits) << own_bits)
