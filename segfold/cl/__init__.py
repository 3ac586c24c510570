"""Cycle-level models: per component, a state record and a compiled function that runs one cycle.

The names here are public, and docs/api.md lists them.
"""

from segfold.cl.a_loader import ALoaderCL
from segfold.cl.array import ArrayCL
from segfold.cl.b_loader import BLoaderCL
from segfold.cl.b_pointers import BPointersCL
from segfold.cl.cache import CacheCL
from segfold.cl.channel import can_pop, can_push, peek, pop, push
from segfold.cl.coalescer import CoalescerCL
from segfold.cl.component import SteppedComponent
from segfold.cl.dram import DramCL
from segfold.cl.multicast import MulticastCL
from segfold.cl.window import WindowCL
from segfold.cl.writeback import WritebackCL
from segfold.native.compiled import count_bits, logic, new_record, record

__all__ = [
    "ALoaderCL",
    "ArrayCL",
    "BLoaderCL",
    "BPointersCL",
    "CacheCL",
    "CoalescerCL",
    "DramCL",
    "MulticastCL",
    "SteppedComponent",
    "WindowCL",
    "WritebackCL",
    "can_pop",
    "can_push",
    "count_bits",
    "logic",
    "new_record",
    "peek",
    "pop",
    "push",
    "record",
]
