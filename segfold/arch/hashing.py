"""The constants of the scratchpads' hash, which gives a column its bank, its first slot and its jump.

A number is *scrambled* by tabulation: each of its hexadecimal digits picks a random word from a table of its
own, and the words are XORed. A matrix of XORs would be smaller, but loses rank on some strides.
"""

import random
from typing import NamedTuple

from segfold.arch.layout import bits_for
from segfold.arch.sizes import PROBES
from segfold.config.schema import ArrayConfig

DIGIT_BITS = 4
DIGIT_VALUES = 1 << DIGIT_BITS
WORD_DIGITS = 8
# Where each use takes its bits from a scrambled word.
BANK_AT, OWN_JUMP_AT, BLOCK_JUMP_AT, SHUFFLE_AT = 0, 4, 6, 16
_SEED = 0


def _draw_table(dice: random.Random) -> tuple[int, ...]:
    """Each digit of the words is a permutation, so columns that differ in one digit fill the banks evenly.

    It keeps 0 in place, so the hash of a column does not depend on `array.column_bits`.
    """
    # Of Python's generator, only `random` is promised to stay the same in every version.
    shuffles = [[0, *sorted(range(1, DIGIT_VALUES), key=lambda _: dice.random())] for _ in range(WORD_DIGITS)]
    return tuple(
        sum(shuffle[value] << DIGIT_BITS * place for place, shuffle in enumerate(shuffles))
        for value in range(DIGIT_VALUES)
    )


TABLES = tuple(map(_draw_table, [random.Random(_SEED)] * WORD_DIGITS))


class HashWidths(NamedTuple):
    """A column is its `bank_bits` low bits, and above them its *index*."""

    bank_bits: int
    block_bits: int
    """The indices that differ only in this many low bits form a *block*, and take the slots in turn."""
    shuffle_bits: int
    """A block XORs this many low bits of its slots with a random number. More would break up its runs."""
    jump_bits: int
    """Of the random jump that a column adds to each step between its slots. No step passes half a bank."""
    own_jump_bits: int
    """This many of its low bits come from the column's index, and the others from its block.

    So block 0 has short steps. A narrow row that nearly fills a table finds its free slots close ahead.
    """


def hash_widths(array: ArrayConfig) -> HashWidths:
    slot_bits = bits_for(max(0, 2 * array.bank_half - 1))
    jump_bits = max(1, array.bank_half - PROBES + 1).bit_length() - 1
    return HashWidths(
        bank_bits=array.banks.bit_length() - 1,
        block_bits=slot_bits + 1,
        shuffle_bits=max(0, slot_bits - 4),
        jump_bits=jump_bits,
        own_jump_bits=min(2, jump_bits),
    )
