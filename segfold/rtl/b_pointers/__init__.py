"""The buffer of B's pointers, and its parts."""

from segfold.rtl.b_pointers.b_pointers import BPointersRTL

__all__ = ["BPointersRTL"]
