"""Number formats, each with its multiplier and adder at all three levels.

The names here are public, and docs/api.md lists them.
"""

from segfold.datatypes.datatype import Datatype
from segfold.datatypes.operators import Operator, float_of, word_of
from segfold.datatypes.stock import Bf16, Fp16, Fp32, Int8

__all__ = ["Bf16", "Datatype", "Fp16", "Fp32", "Int8", "Operator", "float_of", "word_of"]
