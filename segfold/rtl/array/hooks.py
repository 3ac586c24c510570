"""The array's hooks. Each is combinational, and a subclass overrides `choose` to drive its output."""

from typing import NamedTuple

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, trunc, update, zext

from segfold.arch import hashing
from segfold.arch.hashing import DIGIT_BITS, DIGIT_VALUES
from segfold.arch.hooks import RowSizes
from segfold.arch.layout import bits_for
from segfold.pymtl_fixes.own_blocks import OwnBlocks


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


class HashPart(OwnBlocks):
    def add_ports(s, sizes: RowSizes, output: str, bits: int) -> None:
        """An output of no bits is a 0, which leaves nothing to choose."""
        s.col = InPort(sizes.column_bits)
        setattr(s, output, port := OutPort(max(1, bits)))
        if bits:
            s.choose(sizes)
        else:
            port //= 0


class BankOf(HashPart):
    """The `bank` of `col`."""

    def construct(s, sizes: RowSizes) -> None:
        s.add_ports(sizes, "bank", sizes.bank_bits)

    def choose(s, sizes: RowSizes) -> None:
        bank_bits = sizes.bank_bits
        s.index = Scramble(sizes.column_bits, bank_bits, hashing.BANK_AT, bank_bits)
        s.index.col //= s.col

        @update
        def up_bank() -> None:
            s.bank @= s.col[0:bank_bits] ^ s.index.out


class SlotOf(HashPart):
    """The first `slot` that `col` tries, before it is taken modulo the size of the table."""

    def construct(s, sizes: RowSizes) -> None:
        s.add_ports(sizes, "slot", sizes.slot_bits)

    def choose(s, sizes: RowSizes) -> None:
        bits, index_at = sizes.slot_bits, sizes.bank_bits
        block_at = min(sizes.column_bits, index_at + bits)
        s.shuffle = Scramble(sizes.column_bits, block_at, hashing.SHUFFLE_AT, sizes.shuffle_bits)
        s.shuffle.col //= s.col

        @update
        def up_slot() -> None:
            s.slot @= zext(s.col[index_at:block_at], bits) ^ zext(s.shuffle.out, bits)


class JumpOf(HashPart):
    """The `jump` that `col` adds to each of its steps."""

    def construct(s, sizes: RowSizes) -> None:
        s.add_ports(sizes, "jump", sizes.jump_bits)

    def choose(s, sizes: RowSizes) -> None:
        own_bits, bits, block_at = sizes.own_jump_bits, sizes.jump_bits, sizes.bank_bits + sizes.slot_bits
        s.own = Scramble(sizes.column_bits, sizes.bank_bits, hashing.OWN_JUMP_AT, own_bits)
        s.block = Scramble(sizes.column_bits, block_at, hashing.BLOCK_JUMP_AT, bits - own_bits)
        s.own.col //= s.col
        s.block.col //= s.col

        @update
        def up_jump() -> None:
            s.jump @= zext(s.own.out, bits) | (zext(s.block.out, bits) << own_bits)


class StartOf(OwnBlocks):
    """While `en` is high, the `start` of a segment whose first column is `col`.

    Ours is where a binary search ends, in which a `key` that is not `known` counts as larger.
    """

    def construct(s, sizes: RowSizes) -> None:
        positions, column_bits = sizes.positions, sizes.column_bits
        s.en = InPort()
        s.col = InPort(column_bits)
        s.key = [InPort(column_bits) for _ in range(positions)]
        s.known = InPort(positions)
        s.start = OutPort(bits_for(positions))
        s.choose(sizes)

    def choose(s, sizes: RowSizes) -> None:
        positions = sizes.positions
        levels = bits_for(positions)
        leaves = 1 << levels
        Leaves = mk_bits(leaves)
        root_stride = leaves // 2
        s.smaller = Wire(positions)

        # Every key is compared at once, so that the walk down the tree handles single bits.
        @update
        def up_look_up() -> None:
            s.smaller @= 0
            position = Leaves(1)
            stride = Leaves(root_stride)
            right = Leaves(0)
            s.start @= 0
            if s.en:
                for p in range(positions):
                    s.smaller[p] @= s.key[p] < s.col
                # The walk's position is one-hot. It goes right if the key `stride` - 1 further on is smaller.
                for _level in range(levels):
                    right = position & (zext(s.smaller & s.known, leaves) >> (stride - 1))
                    position = (position & ~right) | (right << stride)
                    s.start @= (s.start << 1) | zext(right != 0, levels)
                    stride = stride >> 1


class Lend(OwnBlocks):
    """The PEs to `spare` for one claim: the highest of those that are `free`. All masks are over the row."""

    def construct(s, sizes: RowSizes) -> None:
        s.free = InPort(sizes.cols)
        s.lent = InPort(sizes.cols)
        s.has_segment = InPort()
        s.is_starting = InPort()
        s.spare = OutPort(sizes.cols)
        s.choose(sizes)

    def choose(s, sizes: RowSizes) -> None:
        """Eager claims are frequent, and each pauses the lender, so only a row without a segment lends.

        Otherwise a row waits until its virtual row has begun, since nothing says before how many it needs.
        """
        claim = sizes.claim
        s.withholds = Wire()
        s.withholds //= s.has_segment if sizes.eager_claims else s.is_starting

        @update
        def up_spare() -> None:
            s.spare @= 0 if s.withholds else s.free & ~(~s.lent >> claim)


class Hooks(NamedTuple):
    bank_of: type = BankOf
    slot_of: type = SlotOf
    jump_of: type = JumpOf
    start_of: type = StartOf
    lend: type = Lend
