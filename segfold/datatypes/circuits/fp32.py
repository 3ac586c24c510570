"""IEEE 754 single precision in two stages: round to nearest even, with subnormals, signed zeros and NaN.

NaN follows x86: the first NaN operand comes back quiet, and an invalid operation gives 0xFFC00000.
Rounding is an increment of the packed exponent and fraction, so it carries into the exponent by itself.
Each first stage is a module, so that synthesis does not spend its slack: its inputs come late.
The values set before each `if` only keep the temporaries from becoming latches.
"""

from pymtl3 import (
    Component,
    InPort,
    OutPort,
    Wire,
    b1,
    b3,
    b8,
    b9,
    b27,
    b31,
    b32,
    b48,
    concat,
    connect,
    update,
    update_ff,
    zext,
)

INFINITY = 0x7F80_0000
QUIET = 0x0040_0000
# The sum of the operands' exponents at which 1.0 x 1.0 is the smallest normal number.
SMALLEST_NORMAL = 128


class LeadingZeros(Component):
    """Combinational. The `count` of zeros above the highest set bit of `word`, as a tree."""

    def construct(s) -> None:
        s.word = InPort(32)
        s.count = OutPort(5)

        @update
        def up_count() -> None:
            s.count @= 0
            first = s.word
            if s.word != 0:
                for level in range(5):
                    first = first | (first >> (b32(1) << b32(level)))
                first = first & ~(first >> 1)
                s.count @= concat(
                    (first & 0x0000_FFFF) != 0,
                    (first & 0x00FF_00FF) != 0,
                    (first & 0x0F0F_0F0F) != 0,
                    (first & 0x3333_3333) != 0,
                    (first & 0x5555_5555) != 0,
                )


def add_operands(s: Component, first_stage: Component, operand_bits: int = 32) -> None:
    for name, bits in (("en", 1), ("a", operand_bits), ("b", operand_bits)):
        setattr(s, name, InPort(bits))
        connect(getattr(s, name), getattr(first_stage, name))


class Fp32HalfProducts(Component):
    """A multiplier's first stage: `low` and `high` are a's significand times each half of b's.

    A product that `is_special` is zero, infinity or NaN, with its magnitude in `other`. Otherwise, if an
    operand `is_subnormal`, `other` is that operand.
    """

    def construct(s) -> None:
        s.en = InPort()
        s.a = InPort(32)
        s.b = InPort(32)
        s.sign = OutPort()
        s.low = OutPort(36)
        s.high = OutPort(36)
        s.exponents = OutPort(9)
        s.is_special = OutPort()
        s.is_subnormal = OutPort()
        s.other = OutPort(31)

        @update_ff
        def up_multiply() -> None:
            a_is_normal = s.a[23:31] != 0
            b_is_normal = s.b[23:31] != 0
            significand = zext(concat(a_is_normal, s.a[0:23]), 36)
            has_zero = (s.a[0:31] == 0) | (s.b[0:31] == 0)
            if s.en:
                s.low <<= significand * zext(s.b[0:12], 36)
                s.high <<= significand * zext(concat(b_is_normal, s.b[12:23]), 36)
                s.exponents <<= zext(s.a[23:31] | zext(~a_is_normal, 8), 9) + zext(
                    s.b[23:31] | zext(~b_is_normal, 8), 9
                )
                s.is_subnormal <<= ~(a_is_normal & b_is_normal)
                s.is_special <<= 1
                s.sign <<= s.a[31] ^ s.b[31]
                if s.a[0:31] > INFINITY:
                    s.sign <<= s.a[31]
                    s.other <<= s.a[0:31] | QUIET
                elif s.b[0:31] > INFINITY:
                    s.sign <<= s.b[31]
                    s.other <<= s.b[0:31] | QUIET
                elif (s.a[23:31] == 255) | (s.b[23:31] == 255):
                    s.sign <<= has_zero | (s.a[31] ^ s.b[31])
                    s.other <<= b31(INFINITY | QUIET) if has_zero else b31(INFINITY)
                elif has_zero:
                    s.other <<= 0
                else:
                    s.is_special <<= 0
                    s.other <<= s.b[0:31] if a_is_normal else s.a[0:31]


class Fp32Multiplier(Component):
    """`product` = `a` x `b`, from the cycle after `en` and until the next."""

    def construct(s) -> None:
        s.first = Fp32HalfProducts()
        add_operands(s, s.first)
        s.product = OutPort(32)
        s.zeros = LeadingZeros()

        # The planted one stops the count of a subnormal's leading zeros where the exponent runs out.
        @update
        def up_probe() -> None:
            s.zeros.word @= 0
            room = zext(s.first.exponents - SMALLEST_NORMAL, 32)
            if s.first.is_subnormal:
                s.zeros.word @= (zext(s.first.other[0:23], 32) << 8) | (b32(1 << 31) >> room)

        @update
        def up_round() -> None:
            exact = zext(s.first.low, 48) + (zext(s.first.high, 48) << 12)
            shifted = exact
            exponent = s.first.exponents - SMALLEST_NORMAL
            lacking = SMALLEST_NORMAL - s.first.exponents
            sticky = b1(0)
            if s.first.exponents < SMALLEST_NORMAL:
                sticky = (exact & ~(~b48(0) << zext(lacking, 48))) != 0
                shifted = exact >> zext(lacking, 48)
                exponent = b9(0)
            else:
                shifted = exact << zext(s.zeros.count, 48)
                exponent = exponent - zext(s.zeros.count, 9)
            # The hidden bit is at 47 or 46, or else the product is subnormal.
            is_large = (exponent >= 254) | ((exponent == 253) & shifted[47])
            if shifted[47]:
                exponent = exponent + 2
            else:
                exponent = exponent + 1 if shifted[46] else b9(0)
                shifted = shifted << 1
            sticky = sticky | (shifted[0:23] != 0)
            rounded = concat(exponent[0:8], shifted[24:47]) + zext(shifted[23] & (shifted[24] | sticky), 31)
            if s.first.is_special:
                rounded = s.first.other
            elif is_large:
                rounded = b31(INFINITY)
            s.product @= concat(s.first.sign, rounded)


class Fp32Aligner(Component):
    """An adder's first stage. It `holds` the larger operand, and the smaller as an `addend` aligned to that.

    Below the addend lie a guard, a round and a sticky bit. Infinity and NaN pass as a number to which
    nothing is added.
    """

    def construct(s) -> None:
        s.en = InPort()
        s.a = InPort(32)
        s.b = InPort(32)
        s.holds = OutPort()
        s.sign = OutPort()
        s.exponent = OutPort(8)
        s.significand = OutPort(24)
        s.addend = OutPort(27)
        s.subtracts = OutPort()

        @update_ff
        def up_align() -> None:
            s.holds <<= s.en
            a = concat(s.a[23:31] | zext(s.a[23:31] == 0, 8), s.a[23:31] != 0, s.a[0:23])
            b = concat(s.b[23:31] | zext(s.b[23:31] == 0, 8), s.b[23:31] != 0, s.b[0:23])
            a_leads = b1(0)
            is_special = b1(0)
            is_nan = b1(0)
            cancels = b1(0)
            gap = b8(0)
            minor = b27(0)
            major = b32(0)
            if s.en:
                a_leads = s.a[0:31] >= s.b[0:31]
                gap = a[24:32] - b[24:32] if s.a[23:31] >= s.b[23:31] else b[24:32] - a[24:32]
                minor = concat(b[0:24] if a_leads else a[0:24], b3(0))
                is_special = (s.a[23:31] == 255) | (s.b[23:31] == 255)
                s.addend <<= 0
                if ~is_special:
                    s.addend <<= (minor >> zext(gap, 27)) | zext(
                        (minor & ~(~b27(0) << zext(gap, 27))) != 0, 27
                    )
                s.subtracts <<= s.a[31] ^ s.b[31]

                is_nan = (s.a[0:31] > INFINITY) | (s.b[0:31] > INFINITY)
                cancels = (s.a[0:31] == s.b[0:31]) & (s.a[31] ^ s.b[31])
                a_leads = a_leads | (s.a[0:31] > INFINITY)
                major = a if a_leads else b
                s.exponent <<= major[24:32]
                s.significand <<= major[0:24] | (zext(is_nan | (is_special & cancels), 24) << 22)
                s.sign <<= s.a[31] if a_leads else s.b[31]
                if cancels & ~is_nan:
                    s.sign <<= is_special


class Fp32Adder(Component):
    """`sum` = `a` + `b`, in the cycle after `en`.

    A sum that has lost more than one leading bit is exact. So rounding and the long shift run side by side.
    """

    def construct(s) -> None:
        s.first = Fp32Aligner()
        add_operands(s, s.first)
        s.sum = OutPort(32)
        s.total = Wire(28)
        s.zeros = LeadingZeros()

        # The planted one stops the count of leading zeros where the exponent runs out.
        @update
        def up_add() -> None:
            s.total @= 0
            s.zeros.word @= 0
            if s.first.holds:
                s.total @= (
                    concat(b1(0), s.first.significand, b3(0))
                    + (~zext(s.first.addend, 28) if s.first.subtracts else zext(s.first.addend, 28))
                    + zext(s.first.subtracts, 28)
                )
                s.zeros.word @= (zext(s.total[2:26], 32) << 7) | (
                    b32(1 << 31) >> zext(s.first.exponent - 1, 32)
                )

        @update
        def up_normalise() -> None:
            exponent = s.first.exponent
            normal = s.total[0:27]
            magnitude = b31(0)
            if s.total[27] | s.total[26] | (s.total[25] & (exponent != 1)):
                if s.total[27]:
                    exponent = exponent + 1
                elif s.total[26]:
                    normal = normal << 1
                else:
                    exponent = exponent - 1
                    normal = normal << 2
                magnitude = concat(exponent, normal[4:27]) + zext(
                    normal[3] & (normal[4] | (normal[0:3] != 0)), 31
                )
                if s.total[27] & (s.first.exponent == 254):
                    magnitude = b31(INFINITY)
            else:
                normal = (zext(s.total[2:26], 27) << 2) << zext(s.zeros.count, 27)
                magnitude = concat(exponent - zext(s.zeros.count, 8) if normal[26] else b8(0), normal[3:26])
            s.sum @= concat(s.first.sign, magnitude)
