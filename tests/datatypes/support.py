"""Operands of 16 bits, and what NumPy and ml_dtypes make of them."""

import itertools

import ml_dtypes
import numpy as np

HALVES = {"bf16": ml_dtypes.bfloat16, "fp16": np.float16}


def with_one_nan(words):
    words = np.asarray(words, np.uint32)
    return np.where(np.isnan(words.view(np.float32)), 0xFFC0_0000, words)


@np.errstate(all="ignore")
def products_by_numpy(dtype, pairs):
    a, b = np.array(pairs, np.uint16).view(HALVES[dtype]).astype(np.float32).T
    return with_one_nan((a * b).view(np.uint32))


def half_pairs(dtype, partners=None):
    """The corners, and every exponent with all others, or with some `partners` and those at fp32's ends."""
    dice, fraction_bits = np.random.default_rng(1), ml_dtypes.finfo(HALVES[dtype]).nmant
    ones, exponents = (1 << fraction_bits) - 1, 1 << 15 - fraction_bits
    infinity = 0x7FFF ^ ones
    corners = [0, 1, 3, ones, ones + 1, 0x3FFF, infinity - 1, infinity, infinity + 1, 0x7FFF]
    pairs = [*itertools.product([sign | corner for corner in corners for sign in (0, 0x8000)], repeat=2)]

    def with_exponent(exponent):
        # A short fraction makes ties, and in a subnormal it has every number of leading zeros.
        fraction = int(dice.integers(ones + 1))
        shift = int(dice.integers(fraction_bits + 1))
        fraction = [fraction, fraction >> shift, fraction << shift & ones, ones][dice.integers(4)]
        return int(dice.integers(2)) << 15 | exponent << fraction_bits | fraction

    for a in range(exponents):
        others = range(exponents)
        if partners and exponents > 4 * partners:
            at_ends = [*dice.integers(100, 131, partners) - a, *(total - a for total in (380, 381, 382))]
            others = [b for b in (0, 0, *dice.integers(exponents, size=3), *at_ends) if 0 <= b < exponents]
        pairs += [(with_exponent(a), with_exponent(int(b))) for b in others]
    # A tie, and a tie but for its lowest bit, at each depth below the normal numbers.
    for depth, a, b in itertools.product(range(28 * (dtype == "bf16")), (0, 1, 0x40, 0x41), (0, 1, 0x40)):
        pairs.append((64 << 7 | a, 64 - depth << 7 | b))
    return pairs
