"""An 8-bit float, E4M3, whose multiplier is approximate: it adds the operands' fields as if they were logs.

python fp8.py
segfold verify stencil:20x20 --set dtype=fp8:Fp8
"""

import numpy as np
from pymtl3 import Component, InPort, OutPort, b11, b20, concat, update, zext

import segfold
from segfold.datatypes import Datatype, Operator

BIAS = 7
# Added to the sum of two operands' exponents and fractions, it gives those of an fp32.
TO_FP32 = (127 - 2 * BIAS) << 3


def multiply(a, b):
    """FL and CL. This is Mitchell's multiplier: (1 + x)(1 + y) is taken for 1 + x + y."""
    sign = (a ^ b) >> 7 << 31
    if a & 0x78 == 0 or b & 0x78 == 0:
        return sign
    return sign | ((a & 0x7F) + (b & 0x7F) + TO_FP32) << 20


class MitchellMultiplier(Component):
    """RTL. It is combinational, and the PE row holds its product."""

    def construct(s):
        s.a, s.b, s.product = InPort(8), InPort(8), OutPort(32)

        @update
        def up_multiply():
            fields = zext(s.a[0:7], 11) + zext(s.b[0:7], 11) + TO_FP32
            if (s.a[3:7] == 0) | (s.b[3:7] == 0):
                fields = b11(0)
            s.product @= concat(s.a[7] ^ s.b[7], fields, b20(0))


class Fp8(Datatype):
    """A sign, 4 bits of exponent and 3 of fraction. It has no subnormals, and its sums are fp32."""

    bits = 8
    multiplier = Operator(multiply, MitchellMultiplier)
    priced_as = "bf16"

    def decode(self, words):
        """The base class rounds and encodes by this."""
        exponent, fraction = (words >> 3 & 15).astype(int), words & 7
        magnitude = np.where(exponent == 0, 0, np.ldexp(1 + fraction / 8, exponent - BIAS))
        return np.where(words & 0x7F == 0x7F, np.nan, np.where(words >> 7, -magnitude, magnitude))

    def error_bound(self, products, magnitudes):
        """A product is at most a ninth too small, and then the sums round."""
        return magnitudes / 9 + super().error_bound(products, magnitudes)


if __name__ == "__main__":
    a = segfold.load_matrix("random:200,density=0.05,seed=1") * 0.37
    for dtype in ("bf16", Fp8):
        stats = segfold.simulate(a, config={"dtype": dtype}).stats
        print(f"{stats.config['dtype']}: C is off by {stats.accuracy['relative_error']:.2%}")
