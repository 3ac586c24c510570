"""The area of an SRAM: whole macros, or flip-flops if those are smaller."""

import math

from segfold.config.schema import SramConfig
from segfold.cost.srams import SramShape

# The two-port macros fakeram7_dp_64x32 and _128x32, sample values for ASAP7 in siliconcompiler/lambdapdk.
# Those of 256 and 512 words have just the area of two and four of the second.
_MACRO_DEPTH, _MACRO_WIDTH = 64, 32
_MACRO_UM2, _DOUBLE_MACRO_UM2 = 11.78 * 11.2, 11.78 * 21.0
_LARGEST_PIECE = SramShape(depth=32, width=32)


def macro_area_um2(shape: SramShape, sram: SramConfig) -> float:
    doubles, singles = divmod(math.ceil(shape.depth / _MACRO_DEPTH), 2)
    sample = (doubles * _DOUBLE_MACRO_UM2 + singles * _MACRO_UM2) * math.ceil(shape.width / _MACRO_WIDTH)
    return sample * sram.um2_per_bit / SramConfig().um2_per_bit


def piece_of(shape: SramShape) -> SramShape:
    """A memory in flip-flops is priced by the bits of this piece of it."""
    return SramShape(*map(min, shape, _LARGEST_PIECE))
