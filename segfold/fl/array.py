"""The PE array: each row merges the products of its deliveries, and sends a piece for each virtual row."""

from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from segfold.arch.transactions import Beat, Credit, Delivery, Piece, Scope
from segfold.fl import hashing
from segfold.fl.component import FunctionalComponent
from segfold.fl.drain import beats_of, piece_of
from segfold.fl.ipm import start_of
from segfold.fl.pe_row import Events, PeRow, lend


class ArrayFL(FunctionalComponent):
    """A subclass may have other hooks."""

    name = "array"
    bank_of, slot_of, jump_of = hashing.bank_of, hashing.slot_of, hashing.jump_of
    start_of, lend = start_of, lend

    credit: Callable[[Credit], None]
    taken: Callable[[Credit], None]
    piece: Callable[[int, Piece], None]
    beat: Callable[[int, Beat], None]

    def begin(s, *extra: Any) -> None:
        s.events = Events()
        s.rows = [PeRow(s.config, s.events, type(s)) for _ in range(s.config.array.rows)]
        for r, row in enumerate(s.rows):
            row.neighbours = [s.rows[other] for other in (r - 1, r + 1) if 0 <= other < len(s.rows)]
        s.scopes: list[deque[Scope]] = [deque() for _ in s.rows]
        s.deliveries: list[deque[Delivery]] = [deque() for _ in s.rows]
        s.begun = set[int]()
        s.drain_width = s.config.drain_width

    def scope(s, r: int, scope: Scope) -> None:
        s.scopes[r].append(scope)

    def delivery(s, r: int, delivery: Delivery) -> None:
        s.deliveries[r].append(delivery)

    def work(s) -> None:
        while ready := [r for r, waiting in enumerate(s.deliveries) if waiting and s.scopes[r]]:
            for r in ready:
                s.accept(r, s.deliveries[r].popleft())
            s.credit(Credit(ready))
            s.taken(Credit(ready))

    def accept(s, r: int, delivery: Delivery) -> None:
        row, (last, a, (cols, values)) = s.rows[r], delivery
        if r not in s.begun:
            s.begun.add(r)
            row.begin(s.scopes[r][0])
        row.take(cols, row.alu.multiply(a, values))
        if row.first_col:
            s.events.repeated_macs += len(cols)
        else:
            s.events.macs += len(cols)
        if last:
            s.finish(r)

    def finish(s, r: int) -> None:
        s.begun.remove(r)
        s.scopes[r].popleft()
        cols, values = s.rows[r].drain()
        s.piece(r, piece_of(len(cols), s.rows[r].scratchpad.limit))
        for beat in beats_of(cols, values, s.drain_width):
            s.beat(r, beat)

    def counts(s) -> dict[str, int]:
        return asdict(s.events) | super().counts()
