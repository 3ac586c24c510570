"""Functional models: what each component computes, in plain Python, with no timing.

The names here are public, and docs/api.md lists them.
"""

from segfold.arch.transactions import (
    AElement,
    AllRetired,
    Beat,
    BRow,
    Burst,
    BurstRequest,
    CachedBurst,
    Credit,
    Delivery,
    Done,
    Elements,
    Gather,
    Job,
    Line,
    LineRequest,
    LineWrite,
    Piece,
    Retired,
    Scope,
    Segment,
    Selection,
    Slice,
    Ticket,
)
from segfold.fl.a_loader import ALoaderFL
from segfold.fl.adapter import Adapter
from segfold.fl.array import ArrayFL
from segfold.fl.b_loader import BLoaderFL
from segfold.fl.b_pointers import BPointersFL
from segfold.fl.cache import CacheFL
from segfold.fl.coalescer import CoalescerFL
from segfold.fl.component import FunctionalComponent
from segfold.fl.dram import DramFL
from segfold.fl.multicast import MulticastFL
from segfold.fl.window import WindowFL
from segfold.fl.writeback import WritebackFL

__all__ = [
    "AElement",
    "ALoaderFL",
    "Adapter",
    "AllRetired",
    "ArrayFL",
    "BLoaderFL",
    "BPointersFL",
    "BRow",
    "Beat",
    "Burst",
    "BurstRequest",
    "CacheFL",
    "CachedBurst",
    "CoalescerFL",
    "Credit",
    "Delivery",
    "Done",
    "DramFL",
    "Elements",
    "FunctionalComponent",
    "Gather",
    "Job",
    "Line",
    "LineRequest",
    "LineWrite",
    "MulticastFL",
    "Piece",
    "Retired",
    "Scope",
    "Segment",
    "Selection",
    "Slice",
    "Ticket",
    "WindowFL",
    "WritebackFL",
]
