"""The int8 multiplier and the 32-bit adder."""

from pymtl3 import Bits1, Bits7, Component, InPort, OutPort, concat, sext, update, update_ff, zext

# What the two inverted rows of a Baugh-Wooley multiplier leave to be added.
SIGN_CORRECTION = (1 << 15) + (1 << 8)


class Int8Multiplier(Component):
    """`product` = `a` x `b`, all signed, from the cycle after `en` and until the next."""

    def construct(s) -> None:
        s.en = InPort()
        s.a = InPort(8)
        s.b = InPort(8)
        s.product = OutPort(16)

        # PyMTL3 has no signed product, and extending the operands would double the partial products.
        @update_ff
        def up_multiply() -> None:
            if s.en:
                s.product <<= (
                    zext(s.a[0:7], 16) * zext(s.b[0:7], 16)
                    + concat(Bits1(0), s.a[7] & s.b[7], ~(s.b[0:7] & sext(s.a[7:8], 7)), Bits7(0))
                    + zext(concat(~(s.a[0:7] & sext(s.b[7:8], 7)), Bits7(0)), 16)
                    + SIGN_CORRECTION
                )


class Int32Adder(Component):
    """Combinational. `sum` = `a` + `b`, which wraps around."""

    def construct(s) -> None:
        s.a = InPort(32)
        s.b = InPort(32)
        s.sum = OutPort(32)

        @update
        def up_add() -> None:
            s.sum @= s.a + s.b
