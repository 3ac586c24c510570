"""The window, and its parts."""

from segfold.rtl.window.window import WindowRTL

__all__ = ["WindowRTL"]
