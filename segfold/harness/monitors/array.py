"""The contract of the PE array."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from segfold.arch.transactions import Beat, Credit, Delivery, Piece, Scope
from segfold.config.schema import Config
from segfold.harness.monitors.hooks import RULES, HookMonitor
from segfold.harness.monitors.monitor import Monitor, Place, numbers

# Beyond this, some order of adding may overflow.
_LARGEST_SAFE_SUM = 2.0**127


@dataclass(slots=True)
class _Sum:
    """The products of one column."""

    total: float
    magnitude: float
    count: int = 1


@dataclass
class _PeRow:
    """Each virtual row is its sums by column, and moves down these fields."""

    scopes: deque[Scope] = field(default_factory=deque)
    filling: dict[int, _Sum] = field(default_factory=dict)
    ended: deque[dict[int, _Sum]] = field(default_factory=deque)
    announced: deque[dict[int, _Sum]] = field(default_factory=deque)
    beats: deque[tuple[Beat, Place]] = field(default_factory=deque)
    """Those that have overtaken their piece."""


class ArrayMonitor(Monitor):
    component = "array"
    rules: ClassVar = {
        "credit": "Each delivery that a PE row has taken is reported once on `credit` and once on `taken`.",
        "piece": "A PE row sends one piece for each scope, in their order, after that virtual row's `last` "
        "delivery.",
        "progress": "A piece with `again` has a `next_col` above its scope's `first_col`.",
        "length": "A piece's `length` counts the columns that have a product, from `first_col` on and, with "
        "`again`, below `next_col`. It is no more than a path's PEs and a scratchpad's slots together.",
        "beat": "A PE row's beats bring each column of each piece once, piece after piece. A beat has from "
        "one to `array.drain_width` entries, all of one piece.",
        "sum": "An entry is the sum of its column's products, within the datatype's error bound: exactly in "
        "int8, and in fp32 within the rounding that any order of adding allows.",
        **RULES,
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._rows = [_PeRow() for _ in self.pe_rows]
        self._unreported = {link: dict.fromkeys(self.pe_rows, 0) for link in ("credit", "taken")}
        self._datatype = config.datatype
        self._hooks: HookMonitor | None = None

    def watch(self, model: type) -> None:
        self._hooks = HookMonitor.of(self.config, model)

    def on_scope(self, scope: Scope, at: Place) -> None:
        self._rows[at.row].scopes.append(scope)

    def on_delivery(self, delivery: Delivery, at: Place) -> None:
        row = self._rows[at.row]
        if self._hooks:
            self._hooks.on_segment(row.filling, numbers(delivery.b.cols), at)
        words = np.array([int(delivery.a), *numbers(delivery.b.values)], np.uint32)
        a, *values = self._datatype.decode(words).tolist()
        for col, value in zip(numbers(delivery.b.cols), values, strict=True):
            product = a * value
            if found := row.filling.get(col):
                found.total += product
                found.magnitude += abs(product)
                found.count += 1
            else:
                row.filling[col] = _Sum(product, abs(product))
        if delivery.last:
            row.ended.append(row.filling)
            row.filling = {}
        for unreported in self._unreported.values():
            unreported[at.row] += 1

    def on_credit(self, credit: Credit, at: Place) -> None:
        unreported = self._unreported[at.link]
        for row in credit.rows:
            if not unreported.get(row):
                raise self.broken("credit", at, f"it names PE row {row}, which has no delivery to report")
            unreported[row] -= 1

    on_taken = on_credit

    def on_piece(self, piece: Piece, at: Place) -> None:
        row, array = self._rows[at.row], self.config.array
        if not (row.scopes and row.ended):
            lacks = "last delivery" if row.scopes else "scope"
            raise self.broken("piece", at, f"it sent {piece} before it had taken its {lacks}")
        first_col, stop = row.scopes.popleft().first_col, piece.next_col if piece.again else math.inf
        if stop <= first_col:
            raise self.broken("progress", at, f"it sent {piece} for a pass from column {first_col}")
        sums = {col: found for col, found in row.ended.popleft().items() if first_col <= col < stop}
        if piece.length != len(sums):
            raise self.broken("length", at, f"it sent {piece} for {len(sums)} columns from {first_col} on")
        if piece.length > (room := array.positions + array.scratchpad_slots):
            raise self.broken("length", at, f"it sent {piece}, and a PE row has room for {room} entries")
        if sums:
            row.announced.append(sums)
        self._match(row)

    def on_beat(self, beat: Beat, at: Place) -> None:
        row = self._rows[at.row]
        if not 0 < len(beat.cols) <= self.config.drain_width:
            raise self.broken("beat", at, f"it has {len(beat.cols)} entries")
        if not (row.announced or row.ended):
            raise self.broken("beat", at, f"it sent {beat}, and no virtual row is left to drain")
        row.beats.append((beat, at))
        self._match(row)

    def _match(self, row: _PeRow) -> None:
        while row.beats and row.announced:
            (beat, at), sums = row.beats.popleft(), row.announced[0]
            for col, word in zip(numbers(beat.cols), numbers(beat.values), strict=True):
                if (due := sums.pop(col, None)) is None:
                    raise self.broken("beat", at, f"column {col} is not among those left of its piece")
                self._check_sum(col, word, due, at)
            if not sums:
                row.announced.popleft()

    def _check_sum(self, col: int, word: int, due: _Sum, at: Place) -> None:
        value, bound = self._datatype.sums(word).item(), self._datatype.error_bound(due.count, due.magnitude)
        if isinstance(value, int):
            # Integers wrap around.
            is_right = abs((value - due.total + 2**31) % 2**32 - 2**31) <= bound
        else:
            is_right = abs(value - due.total) <= bound or not due.magnitude < _LARGEST_SAFE_SUM
        if not is_right:
            what = f"column {col} has {value}, and its {due.count} products add up to {due.total}"
            raise self.broken("sum", at, what)

    def owed(self) -> Iterator[str]:
        for link, unreported in self._unreported.items():
            if rows := [row for row, count in unreported.items() if count]:
                yield f"a report on {link} for PE rows {rows}"
        for number, row in enumerate(self._rows):
            if row.announced:
                yield f"{len(row.announced[0])} more entries of the piece of PE row {number}"
            elif row.scopes and row.ended:
                yield f"the piece of PE row {number}, which has had its last delivery"
            elif row.beats:
                yield f"a piece for the beat on {row.beats[0][1]}"
