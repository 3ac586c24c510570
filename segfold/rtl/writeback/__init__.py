"""The write-back unit, and its parts."""

from segfold.rtl.writeback.writeback import WritebackRTL

__all__ = ["WritebackRTL"]
