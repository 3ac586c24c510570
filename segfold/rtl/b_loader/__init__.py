"""The B loader, and its parts."""

from segfold.rtl.b_loader.b_loader import BLoaderRTL

__all__ = ["BLoaderRTL"]
