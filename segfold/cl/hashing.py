"""Where a column lives in a scratchpad: our hooks `bank_of`, `slot_of` and `jump_of`."""

import numpy as np

from segfold.arch import hashing
from segfold.native.compiled import Record, logic

_tables = np.array(hashing.TABLES)
SCRAMBLED = (_tables[1::2, :, None] ^ _tables[::2, None, :]).reshape(4, 256)
"""The tables, merged in pairs, so that a byte takes one lookup."""


@logic
def _scramble(s: Record, number: int, at: int, bits: int) -> int:
    word = 0
    for byte in range(4):
        word ^= int(s.scrambled[byte, number >> 8 * byte & 255])
    return word >> at & ((1 << bits) - 1)


@logic
def bank_of(s: Record, col: int) -> int:
    return int(
        col & ((1 << s.bank_bits) - 1) ^ _scramble(s, col >> s.bank_bits, hashing.BANK_AT, s.bank_bits)
    )


@logic
def slot_of(s: Record, col: int) -> int:
    index = col >> s.bank_bits
    block, place = index >> s.slot_bits, index & ((1 << s.slot_bits) - 1)
    return int(place ^ _scramble(s, block, hashing.SHUFFLE_AT, s.shuffle_bits))


@logic
def jump_of(s: Record, col: int) -> int:
    index = col >> s.bank_bits
    by_block = _scramble(s, index >> s.slot_bits, hashing.BLOCK_JUMP_AT, s.jump_bits - s.own_jump_bits)
    return int(_scramble(s, index, hashing.OWN_JUMP_AT, s.own_jump_bits) | by_block << s.own_jump_bits)
