"""The multiplier, for either datapath."""

from pymtl3 import Bits1, Bits7, Component, InPort, OutPort, Wire, concat, sext, update, update_ff, zext

from segfold.rtl.array.fp32 import Fp32Multiplier

# What the two inverted rows of a Baugh-Wooley multiplier leave to be added.
SIGN_CORRECTION = (1 << 15) + (1 << 8)


class Multiplier(Component):
    """`product` = `a` x `b`, from the cycle after `en` and until the next.

    For "int8" the operands are signed, and the product is extended to 32 bits.
    """

    def construct(s, dtype: str) -> None:
        value_bits = 32 if dtype == "fp32" else 8
        s.en = InPort()
        s.a = InPort(value_bits)
        s.b = InPort(value_bits)
        s.product = OutPort(32)

        if dtype == "fp32":
            s.unit = Fp32Multiplier()
            s.unit.en //= s.en
            s.unit.a //= s.a
            s.unit.b //= s.b
            s.unit.product //= s.product
            return

        s.narrow = Wire(16)

        # PyMTL3 has no signed product, and extending the operands would double the partial products.
        @update_ff
        def up_multiply() -> None:
            if s.en:
                s.narrow <<= (
                    zext(s.a[0:7], 16) * zext(s.b[0:7], 16)
                    + concat(Bits1(0), s.a[7] & s.b[7], ~(s.b[0:7] & sext(s.a[7:8], 7)), Bits7(0))
                    + zext(concat(~(s.a[0:7] & sext(s.b[7:8], 7)), Bits7(0)), 16)
                    + SIGN_CORRECTION
                )

        @update
        def up_extend() -> None:
            s.product @= sext(s.narrow, 32)
