"""The A loader, and its parts."""

from segfold.rtl.a_loader.a_loader import ALoaderRTL

__all__ = ["ALoaderRTL"]
