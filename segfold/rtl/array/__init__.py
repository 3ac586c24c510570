"""The PE array, and its parts."""

from segfold.rtl.array.array import ArrayRTL

__all__ = ["ArrayRTL"]
