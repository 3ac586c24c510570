"""Multipliers of 16-bit floats, in two stages. The product is an fp32, which holds all bits of theirs.

Subnormals and signed zeros are kept. Every NaN comes back as 0xFFC00000.
"""

from pymtl3 import (
    Component,
    InPort,
    OutPort,
    Wire,
    b2,
    b8,
    b9,
    b25,
    b31,
    b32,
    concat,
    update,
    update_ff,
    zext,
)

from segfold.datatypes.circuits.fp32 import INFINITY, QUIET, LeadingZeros, add_operands

BF16_FRACTION_BITS, FP16_FRACTION_BITS = 7, 10
FP32_BIAS = 127


class HalfProduct(Component):
    """A first stage: the product of the significands, its `digits`, and the sum of the `exponents`.

    A product that `is_special` is zero, or else `is_infinite`, or else also `is_nan`.
    """

    def construct(s, fraction_bits: int) -> None:
        s.en = InPort()
        s.a = InPort(16)
        s.b = InPort(16)
        s.sign = OutPort()
        s.digits = OutPort(2 * fraction_bits + 2)
        s.exponents = OutPort(9)
        s.is_special = OutPort()
        s.is_infinite = OutPort()
        s.is_nan = OutPort()

        exponent_bits, digit_bits = 15 - fraction_bits, 2 * fraction_bits + 2
        top = (1 << exponent_bits) - 1
        infinity = top << fraction_bits

        @update_ff
        def up_multiply() -> None:
            a_is_normal = s.a[fraction_bits:15] != 0
            b_is_normal = s.b[fraction_bits:15] != 0
            has_zero = (s.a[0:15] == 0) | (s.b[0:15] == 0)
            has_top = (s.a[fraction_bits:15] == top) | (s.b[fraction_bits:15] == top)
            is_nan = (s.a[0:15] > infinity) | (s.b[0:15] > infinity) | (has_zero & has_top)
            if s.en:
                s.digits <<= zext(concat(a_is_normal, s.a[0:fraction_bits]), digit_bits) * zext(
                    concat(b_is_normal, s.b[0:fraction_bits]), digit_bits
                )
                s.exponents <<= zext(s.a[fraction_bits:15] | zext(~a_is_normal, exponent_bits), 9) + zext(
                    s.b[fraction_bits:15] | zext(~b_is_normal, exponent_bits), 9
                )
                s.sign <<= is_nan | (s.a[15] ^ s.b[15])
                s.is_special <<= has_zero | has_top
                s.is_infinite <<= has_top
                s.is_nan <<= is_nan


class HalfMultiplier(Component):
    """`product` = `a` x `b`, from the cycle after `en` and until the next. A subclass finds `magnitude`."""

    def add_stages(s, fraction_bits: int) -> int:
        """Returns the sum of exponents at which the top bit of the digits has fp32's smallest exponent."""
        s.first = HalfProduct(fraction_bits)
        add_operands(s, s.first, 16)
        s.product = OutPort(32)
        s.magnitude = Wire(31)
        s.zeros = LeadingZeros()

        @update
        def up_product() -> None:
            special = b31(INFINITY | QUIET) if s.first.is_nan else b31(INFINITY)
            if s.first.is_special:
                s.product @= concat(s.first.sign, special if s.first.is_infinite else b31(0))
            else:
                s.product @= concat(s.first.sign, s.magnitude)

        return 2 * ((1 << 14 - fraction_bits) - 1) - FP32_BIAS


class Fp16Multiplier(HalfMultiplier):
    """Every product is a normal fp32, and exact."""

    def construct(s) -> None:
        rebias = 1 - s.add_stages(FP16_FRACTION_BITS)

        @update
        def up_probe() -> None:
            s.zeros.word @= zext(s.first.digits, 32) << 10

        @update
        def up_normalise() -> None:
            digits = s.first.digits << zext(s.zeros.count, 22)
            exponent = s.first.exponents[0:8] + rebias - zext(s.zeros.count, 8)
            s.magnitude @= concat(exponent, digits[0:21], b2(0))


class Bf16Multiplier(HalfMultiplier):
    """A product may overflow, and one that is shifted far below fp32's normal numbers is rounded."""

    def construct(s) -> None:
        smallest_normal = s.add_stages(BF16_FRACTION_BITS)

        # The planted one stops the count of leading zeros where the exponent runs out.
        @update
        def up_probe() -> None:
            room = zext(s.first.exponents - smallest_normal, 32)
            s.zeros.word @= (zext(s.first.digits, 32) << 16) | (b32(1 << 31) >> room)

        @update
        def up_normalise() -> None:
            digits = s.first.digits << zext(s.zeros.count, 16)
            exponent = s.first.exponents - smallest_normal + 1 - zext(s.zeros.count, 9)
            # Below the fraction's 23 bits lies a guard bit.
            exact = concat(s.first.digits, b9(0))
            lacking = zext(smallest_normal - s.first.exponents, 25)
            tiny = exact >> lacking
            sticky = (exact & ~(~b25(0) << lacking)) != 0
            if s.first.exponents < smallest_normal:
                s.magnitude @= zext(tiny[1:25] + zext(tiny[0] & (tiny[1] | sticky), 24), 31)
            elif exponent >= 255:
                s.magnitude @= INFINITY
            else:
                s.magnitude @= concat(exponent[0:8] if digits[15] else b8(0), digits[0:15], b8(0))
