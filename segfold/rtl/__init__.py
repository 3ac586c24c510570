"""Translatable RTL of every on-chip component, equal to the cycle-level models cycle for cycle.

The names here are public, and docs/api.md lists them.
"""

from segfold.arch.messages import Messages
from segfold.rtl.a_loader import ALoaderRTL
from segfold.rtl.array import ArrayRTL
from segfold.rtl.array.hooks import BankOf, JumpOf, Lend, SlotOf, StartOf
from segfold.rtl.b_loader import BLoaderRTL
from segfold.rtl.b_pointers import BPointersRTL
from segfold.rtl.cache import CacheRTL
from segfold.rtl.coalescer import CoalescerRTL
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.queue import Queue
from segfold.rtl.multicast import MulticastRTL
from segfold.rtl.top import TopRTL
from segfold.rtl.window import WindowRTL
from segfold.rtl.window.select_a import SelectA
from segfold.rtl.writeback import WritebackRTL

__all__ = [
    "ALoaderRTL",
    "ArrayRTL",
    "BLoaderRTL",
    "BPointersRTL",
    "BankOf",
    "CacheRTL",
    "CoalescerRTL",
    "JumpOf",
    "Lend",
    "Messages",
    "MulticastRTL",
    "Queue",
    "RtlComponent",
    "SelectA",
    "SlotOf",
    "StartOf",
    "TopRTL",
    "WindowRTL",
    "WritebackRTL",
]
