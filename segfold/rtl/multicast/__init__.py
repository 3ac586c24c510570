"""The multicast network, and its parts."""

from segfold.rtl.multicast.multicast import MulticastRTL

__all__ = ["MulticastRTL"]
