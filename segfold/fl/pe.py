"""A PE: its ALU and its merger. Values are 32-bit patterns, read as fp32 or as two's complement."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from segfold.arch import layout
from segfold.arch.unit_messages import pe_streams
from segfold.fl.unit import FunctionalUnit


class Entry(NamedTuple):
    """A product on its way, or a partial sum of C."""

    col: int
    value: int


class Action(IntEnum):
    """What a merger does with an element."""

    KEPT = 0
    ADDED = 1
    PASSED = 2
    SHIFTED = 3


def _as_float(word: int) -> np.float32:
    return np.uint32(word).view(np.float32)


@np.errstate(all="ignore")
def multiply(dtype: str, a: int, b: int) -> int:
    if dtype == "fp32":
        return int((_as_float(a) * _as_float(b)).view(np.uint32))
    return int(np.uint8(a).view(np.int8)) * int(np.uint8(b).view(np.int8)) & layout.WORD_MASK


@np.errstate(all="ignore")
def add(dtype: str, a: int, b: int) -> int:
    if dtype == "fp32":
        return int((_as_float(a) + _as_float(b)).view(np.uint32))
    return (a + b) & layout.WORD_MASK


class Pe:
    """One position of a virtual row."""

    def __init__(self, dtype: str) -> None:
        self.dtype = dtype
        self.held: Entry | None = None

    def merge(self, element: Entry) -> tuple[Action, Entry | None]:
        """Keep the smaller column. Also returns what must go on to the next PE."""
        held = self.held
        if held is None or element.col < held.col:
            self.held = element
            return Action.KEPT if held is None else Action.SHIFTED, held
        if element.col > held.col:
            return Action.PASSED, element
        self.held = Entry(held.col, add(self.dtype, held.value, element.value))
        return Action.ADDED, None

    def drain(self) -> Entry | None:
        held, self.held = self.held, None
        return held


class PeFL(FunctionalUnit):
    streams = pe_streams

    def begin(s) -> None:
        s.contexts = Pe(s.config.dtype), Pe(s.config.dtype)

    def respond(s, request: Any) -> Iterator[dict[str, Any]]:
        pe, leaving = s.contexts[request.parity], []
        if request.drains or request.evicts:
            leaving.append(pe.drain())
        if request.arrives:
            leaving.append(pe.merge(Entry(int(request.link_col), int(request.link_value)))[1])
        if request.pushes:
            leaving.append(pe.merge(Entry(int(request.col), int(request.product)))[1])
        for entry in filter(None, leaving):
            yield {"drained": request.drains, "parity": request.parity, **entry._asdict()}
