"""The constants of the scratchpads' hash, which gives a column its bank, its first slot and its jump.

A number is *scrambled* by tabulation: each of its hexadecimal digits picks a random word from a table of its
own, and the words are XORed. A matrix of XORs would be smaller, but loses rank on some strides.
"""

import random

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
