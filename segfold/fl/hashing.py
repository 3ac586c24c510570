"""Where a column lives in a scratchpad: our hooks `bank_of`, `slot_of` and `jump_of`."""

from segfold.arch import hashing
from segfold.arch.hooks import RowSizes


def _scramble(number: int, at: int, bits: int) -> int:
    word, tables = 0, iter(hashing.TABLES)
    while number:
        word ^= next(tables)[number % hashing.DIGIT_VALUES]
        number >>= hashing.DIGIT_BITS
    return (word >> at) % (1 << bits)


def bank_of(s: RowSizes, col: int) -> int:
    index, low = divmod(col, 1 << s.bank_bits)
    return low ^ _scramble(index, hashing.BANK_AT, s.bank_bits)


def slot_of(s: RowSizes, col: int) -> int:
    block, place = divmod(col >> s.bank_bits, 1 << s.slot_bits)
    return place ^ _scramble(block, hashing.SHUFFLE_AT, s.shuffle_bits)


def jump_of(s: RowSizes, col: int) -> int:
    index = col >> s.bank_bits
    by_block = _scramble(index >> s.slot_bits, hashing.BLOCK_JUMP_AT, s.jump_bits - s.own_jump_bits)
    return _scramble(index, hashing.OWN_JUMP_AT, s.own_jump_bits) | by_block << s.own_jump_bits
