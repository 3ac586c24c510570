import itertools

import numpy as np
import pytest

from segfold.datatypes.circuits.fp32 import Fp32Adder
from segfold.datatypes.names import datatype_of
from segfold.rtl.array.arithmetic import Multiplier, arithmetic_of
from tests.datatypes.support import HALVES, half_pairs, products_by_numpy, with_one_nan

SIGN, ONE, INFINITY, QUIET = 1 << 31, 0x3F80_0000, 0x7F80_0000, 1 << 22
MAGNITUDES = [0, 1, 2, 3, 0x40_0000, 0x7F_FFFF, 0x80_0000, 0x80_0001, 0xFF_FFFF, 0x3380_0000, 0x3380_0001]
MAGNITUDES += [0x3F00_0000, ONE - 1, ONE, ONE + 1, 0x3FC0_0000, 0x4B00_0000, 0x7300_0000, INFINITY - 1]
MAGNITUDES += [INFINITY, INFINITY + 5, INFINITY | QUIET | 9]
CORNERS = [sign | magnitude for magnitude in MAGNITUDES for sign in (0, SIGN)]
OPERATIONS = {"multiply": (lambda: multiplier("fp32"), np.multiply), "add": (Fp32Adder, np.add)}
# B's exponent, given A's and a small random number.
EXPONENTS = {
    "alike": lambda a, near: a + near // 12,
    "overlapping": lambda a, near: a + near,
    "subnormal_operand": lambda a, near: 0 * near,
    "subnormal_product": lambda a, near: 116 - a + near,
    "overflowing_product": lambda a, near: 381 - a + near // 12,
}


def multiplier(dtype):
    return Multiplier(arithmetic_of(datatype_of(dtype)))


@pytest.fixture
def evaluate(simulate_rtl):
    def results(unit, pairs):
        unit = simulate_rtl(unit)
        unit.en @= 1
        outputs = []
        for a, b in pairs:
            unit.a @= int(a)
            unit.b @= int(b)
            unit.sim_tick()
            outputs.append(int(unit.sum if hasattr(unit, "sum") else unit.product))
        return outputs

    return results


def biased_pairs(b_exponent, count, seed):
    """Operands with short or nearly equal fractions, so that ties and cancellation are common."""
    dice = np.random.default_rng(seed)

    def fractions():
        short = (dice.integers(1 << 23, size=count) >> dice.integers(23, size=count)) << dice.integers(
            23, size=count
        )
        kinds = [short, ~short, dice.integers(1 << 23, size=count)]
        return np.choose(dice.integers(3, size=count), kinds) & 0x7F_FFFF

    a_exponent = np.clip(dice.integers(-30, 285, size=count), 0, 254)
    a_fraction, b_fraction = fractions(), fractions()
    b_fraction ^= a_fraction * dice.integers(2, size=count)
    b_exponent = np.clip(b_exponent(a_exponent, dice.integers(-28, 29, size=count)), 0, 254)
    pairs = np.stack([a_exponent << 23 | a_fraction, b_exponent << 23 | b_fraction], axis=1)
    return dice.permuted(pairs | dice.integers(2, size=pairs.shape) << 31, axis=1).astype(np.uint32)


def lone_sticky_bits(operation):
    """Results that are a tie but for one bit, in each place that it can have, and the exact ties."""
    lone_bits, pairs = [0, *(1 << place for place in range(23))], []
    if operation is np.add:
        # The sum keeps its exponent, carries into the next, or loses a bit.
        for a, sign in ((ONE, 0), (ONE + 0x7F_FFFF, 0), (ONE + 0x7F_FFFE, 0), (ONE, SIGN), (ONE + 2, SIGN)):
            for gap in range(1, 28):
                guards = {1 << place for place in range(gap - 2, gap + 1) if 0 <= place < 23} | {0}
                below = lone_bits if gap >= 22 else lone_bits[:4]
                pairs += [(a, sign | ONE - (gap << 23) | guard | bit) for guard in guards for bit in below]
        return pairs
    # 1 + 2^-i times 1 + 2^-j has its lowest bit at i + j. Small exponents push more bits out.
    for exponent in (127, 1, 0, -11, -22, -23, -24):
        a, b = 64 << 23, exponent + 63 << 23
        pairs += [
            (a | bit, b | other) for bit in lone_bits for other in (0, 1, 0x40_0000, 0x40_0001, 0x40_0002)
        ]
    return pairs


def expected_bits(operation, pairs):
    """NumPy's result. Which NaN that is depends on the platform, so x86's rule is spelt out."""
    a, b = np.array(pairs, np.uint32).T
    with np.errstate(all="ignore"):
        result = operation(a.view(np.float32), b.view(np.float32))
    is_nan = [np.isnan(values.view(np.float32)) for values in (a, b, result)]
    nans = [a | QUIET, b | QUIET, np.uint32(SIGN | INFINITY | QUIET)]
    return np.select(is_nan, nans, result.view(np.uint32))


@pytest.mark.parametrize(("unit", "operation"), OPERATIONS.values(), ids=OPERATIONS)
def test_fp32_is_bit_equal_to_numpy(evaluate, unit, operation):
    pairs = [*itertools.product(CORNERS, CORNERS), *lone_sticky_bits(operation)]
    for seed, b_exponent in enumerate(EXPONENTS.values()):
        pairs += biased_pairs(b_exponent, 1200, seed).tolist()
    results = zip(pairs, evaluate(unit(), pairs), expected_bits(operation, pairs), strict=True)
    assert [
        f"{a:08x} {b:08x}: {got:08x}, not {bits:08x}" for (a, b), got, bits in results if got != bits
    ] == []


def test_int8_product_is_signed(evaluate):
    pairs = list(itertools.product(range(-128, 128), [-128, -127, -86, -2, -1, 0, 1, 2, 64, 85, 127]))
    pairs += [(b, a) for a, b in pairs]
    assert evaluate(multiplier("int8"), pairs) == [a * b % 2**16 for a, b in pairs]


@pytest.mark.parametrize("dtype", HALVES)
def test_a_product_of_halves_is_bit_equal_to_numpy(evaluate, dtype):
    pairs = half_pairs(dtype, partners=12)
    products = evaluate(multiplier(dtype), pairs)
    np.testing.assert_array_equal(with_one_nan(products), products_by_numpy(dtype, pairs))


ROUNDED_SUMS = {
    "sticky_bit_0_after_a_carry": (0x3FFF_FFFF, 0x3480_0001, 0x4000_0001),
    "tie_down_to_even": (ONE, 0x3380_0000, ONE),
    "tie_up_to_even": (ONE + 1, 0x3380_0000, ONE + 2),
    "cancels_to_plus_zero": (SIGN | ONE, ONE, 0),
    "cancels_to_one_bit": (ONE + 1, SIGN | ONE, 0x3400_0000),
    "cancels_to_a_subnormal": (0x80_0001, SIGN | 0x80_0000, 1),
    "subnormals_carry_to_normal": (0x40_0000, 0x40_0000, 0x80_0000),
    "rounds_to_infinity": (INFINITY - 1, 0x7300_0000, INFINITY),
    "stays_below_infinity": (INFINITY - 1, 0x72FF_FFFF, INFINITY - 1),
}


def test_directed_sums(evaluate):
    sums = evaluate(Fp32Adder(), [case[:2] for case in ROUNDED_SUMS.values()])
    assert dict(zip(ROUNDED_SUMS, sums, strict=True)) == {
        name: case[2] for name, case in ROUNDED_SUMS.items()
    }


@pytest.mark.parametrize(
    ("dtype", "three", "nine"),
    [
        ("fp32", 0x4040_0000, 0x4110_0000),
        ("int8", 3, 9),
        ("bf16", 0x4040, 0x4110_0000),
        ("fp16", 0x4200, 0x4110_0000),
    ],
)
def test_a_product_stays_until_the_next(simulate_rtl, dtype, three, nine):
    unit, seen = simulate_rtl(multiplier(dtype)), []
    for en, operand in ((1, three), (0, 0), (0, 1), (1, 0)):
        unit.en @= en
        unit.a @= operand
        unit.b @= operand
        unit.sim_tick()
        seen.append(int(unit.product))
    assert seen == [nine, nine, nine, 0]
