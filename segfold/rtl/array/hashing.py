"""Where a column lives in a scratchpad."""

from pymtl3 import Component, InPort, OutPort, Wire, trunc, update, zext

from segfold.arch.layout import bits_for


class XorOfDigits(Component):
    """Combinational. `folded` is the XOR of the digits of `number`, or zero if a digit has no bits."""

    def construct(s, bits: int, digit_bits: int) -> None:
        s.number = InPort(bits)
        s.folded = OutPort(max(1, digit_bits))
        if not digit_bits:
            s.folded //= 0
            return
        digits = -(-bits // digit_bits)
        padded = digits * digit_bits
        s.rest = Wire(padded)

        @update
        def up_fold() -> None:
            s.rest @= zext(s.number, padded)
            s.folded @= 0
            for _digit in range(digits):
                s.folded @= s.folded ^ trunc(s.rest, digit_bits)
                s.rest @= s.rest >> digit_bits


class Home(Component):
    """Combinational. The first `slot` that `col` tries: in the `whole` bank, or in the half of `parity`."""

    def construct(s, column_bits: int, bank_bits: int, half: int, hash_bits: int) -> None:
        slots = 2 * half
        slot_bits = bits_for(slots - 1)
        s.col = InPort(column_bits)
        s.parity = InPort()
        s.whole = InPort()
        s.slot = OutPort(slot_bits)

        s.digits = XorOfDigits(column_bits - bank_bits, hash_bits)
        s.digits.number //= s.col[bank_bits:column_bits]

        # One divider serves both sizes of table.
        @update
        def up_slot() -> None:
            s.slot @= trunc(s.digits.folded % slots, slot_bits)
            if ~s.whole & ((s.slot >= half) != s.parity):
                s.slot @= s.slot + half if s.parity else s.slot - half
