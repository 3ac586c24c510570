"""The PE array: each row merges the products of its deliveries, and sends a piece for each virtual row."""

from collections import Counter
from typing import Any

from segfold.arch.messages import make
from segfold.fl.component import FunctionalComponent, Stream
from segfold.fl.drain import beats_of, piece_of
from segfold.fl.pe import Entry, multiply
from segfold.fl.pe_row import PeRow

EVENTS = ("macs", "repeated_macs", "hops", "shifts", "folds", "loans", "spills", "overflows", "reruns")


class ArrayFL(FunctionalComponent):
    name = "array"

    def begin(s, *extra: Any) -> None:
        s.events = Counter[str]()
        s.rows = [PeRow(s.config, s.events) for _ in range(s.config.array.rows)]
        for r, row in enumerate(s.rows):
            row.neighbours = [s.rows[other] for other in (r - 1, r + 1) if 0 <= other < len(s.rows)]
        s.begun = set[int]()

    def work(
        s, scope: Stream, delivery: Stream, credit: Stream, taken: Stream, piece: Stream, beat: Stream
    ) -> None:
        while ready := [r for r in range(len(s.rows)) if scope.lanes[r] and delivery.lanes[r]]:
            for r in ready:
                message = delivery.lanes[r].popleft()
                s.accept(r, scope.lanes[r][0], message)
                if message.last:
                    scope.lanes[r].popleft()
                    s.finish(r, piece, beat)
            for stream in (credit, taken):
                stream.put(s.messages.Credit(sum(1 << r for r in ready)))

    def accept(s, r: int, scope: Any, delivery: Any) -> None:
        row, a, b, dtype = s.rows[r], int(delivery.a), delivery.b, s.config.dtype
        if r not in s.begun:
            s.begun.add(r)
            row.begin(int(scope.first_col), bool(scope.whole))
        row.take([Entry(int(b.col[i]), multiply(dtype, a, int(b.value[i]))) for i in range(int(b.count))])
        s.events["repeated_macs" if scope.first_col else "macs"] += int(b.count)

    def finish(s, r: int, piece: Stream, beat: Stream) -> None:
        s.begun.remove(r)
        entries = s.rows[r].drain()
        piece.lanes[r].append(make(s.messages.Piece, **piece_of(entries, s.rows[r].scratchpad.limit)))
        beat.lanes[r].extend(
            make(s.messages.Beat, **fields) for fields in beats_of(entries, s.config.drain_width)
        )

    def counts(s) -> dict[str, int]:
        return {name: s.events[name] for name in EVENTS}
