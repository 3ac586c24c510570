"""The cache, and its parts."""

from segfold.rtl.cache.cache import CacheRTL

__all__ = ["CacheRTL"]
