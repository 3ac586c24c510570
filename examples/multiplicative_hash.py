"""Another hash for the scratchpads at FL, CL and RTL: a column's slot is the top bits of a product.

That puts a multiplier on a bank's longest path, and `segfold synth` shows what it costs.

python multiplicative_hash.py
segfold run stencil:40x40 --component array=multiplicative_hash:HashedCL
"""

from pymtl3 import Wire, update, zext

import segfold
from segfold.cl import ArrayCL
from segfold.fl import ArrayFL
from segfold.rtl import ArrayRTL, SlotOf

GOLDEN = 0x9E3779B1
"""2^32 divided by the golden ratio, which spreads consecutive numbers as evenly as can be."""


def golden_slot(s, col):
    """FL and CL. The low bits are left out, since the banks take consecutive columns in turn."""
    return ((col >> s.bank_bits) * GOLDEN & 0xFFFF_FFFF) >> (32 - s.slot_bits)


class GoldenSlot(SlotOf):
    def choose(s, sizes):
        bank_bits, unused = sizes.bank_bits, 32 - sizes.slot_bits
        s.product = Wire(32)

        @update
        def up_slot():
            s.product @= (zext(s.col, 32) >> bank_bits) * GOLDEN
            s.slot @= s.product[unused:32]


class HashedFL(ArrayFL):
    slot_of = golden_slot


class HashedCL(ArrayCL):
    slot_of = golden_slot


class HashedRTL(ArrayRTL):
    slot_of = GoldenSlot


if __name__ == "__main__":
    for name, components in (("ours", {}), ("multiplicative", {"array": HashedCL})):
        stats = segfold.simulate("powerlaw:3000,degree=8", components=components).stats
        print(f"{name}: {stats.cycles} cycles, {stats.counters['array']['collisions']} collisions")
