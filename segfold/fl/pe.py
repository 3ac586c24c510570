"""A PE's merger: it keeps the smaller column, adds an equal one, and forwards the larger."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from segfold.arch.unit_messages import PeRequest, PeResponse
from segfold.fl.alu import Alu
from segfold.fl.unit import FunctionalUnit


class Entry(NamedTuple):
    """A product on its way, or a partial sum of C."""

    col: int
    value: int


class PeFL(FunctionalUnit):
    """One PE by itself. A row of them keeps a sorted list, which is how fl/pe_row.py holds it."""

    request, response = PeRequest, PeResponse

    def begin(s) -> None:
        s.alu = Alu(s.config.datatype)
        s.held: list[Entry | None] = [None, None]

    def merge(s, context: int, col: int, word: int) -> Entry | None:
        """Return what must go on to the next PE."""
        held, element = s.held[context], Entry(col, word)
        if held is None or col < held.col:
            s.held[context] = element
            return held
        if col > held.col:
            return element
        s.held[context] = Entry(col, s.alu.add(held.value, element.value))
        return None

    def respond(s, request: Any) -> Iterator[dict[str, Any]]:
        context, leaving = int(request.parity), []
        if request.drains or request.evicts:
            leaving.append(s.held[context])
            s.held[context] = None
        if request.arrives:
            leaving.append(s.merge(context, int(request.link_col), int(request.link_value)))
        if request.pushes:
            leaving.append(s.merge(context, int(request.col), int(request.product)))
        for col, value in filter(None, leaving):
            yield {"drained": request.drains, "parity": context, "col": col, "value": value}
