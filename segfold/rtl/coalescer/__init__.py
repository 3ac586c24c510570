"""The coalescer, and its parts."""

from segfold.rtl.coalescer.coalescer import CoalescerRTL

__all__ = ["CoalescerRTL"]
