"""The coalescer serves slices of B from cache lines, and looks up a line only when the line changes."""

from collections import deque
from typing import Any

from segfold.arch import layout
from segfold.arch.messages import make
from segfold.fl.component import FunctionalComponent, Stream


class CoalescerFL(FunctionalComponent):
    name = "coalescer"

    def begin(s, *extra: Any) -> None:
        s.latest_line: int | None = None
        # The lines that have arrived, after the one that was used last.
        s.lines: deque[Any] = deque([None])
        # Each slice as its elements: how many lookups it has made up to each, and the place in that line.
        s.waiting: deque[list[tuple[int, int]]] = deque()

    def work(
        s,
        coalescer_job: Stream,
        slice_request: Stream,
        line_request: Stream,
        line_response: Stream,
        slice_response: Stream,
    ) -> None:
        for _ in coalescer_job:
            s.latest_line = None
        for request in slice_request:
            lookups, wanted = 0, []
            for address in range(int(request.start), int(request.start) + int(request.count)):
                line, place = divmod(address, s.config.line_elements)
                if line != s.latest_line:
                    line_request.put(s.messages.LineRequest(line))
                    s.latest_line = line
                    lookups += 1
                wanted.append((lookups, place))
            s.waiting.append(wanted)

        s.lines.extend(line_response)
        while s.waiting:
            lookups = max((lookups for lookups, _ in s.waiting[0]), default=0)
            if lookups >= len(s.lines):
                break
            slice_response.put(s.elements(s.waiting.popleft()))
            for _ in range(lookups):
                s.lines.popleft()

    def elements(s, wanted: list[tuple[int, int]]) -> Any:
        cols, values = [], []
        for line, place in wanted:
            words, at = s.lines[line].words, place * layout.ELEMENT_WORDS
            cols.append(words[at][: s.config.array.column_bits])
            values.append(words[at + 1][: s.config.value_bits])
        return make(s.messages.Elements, count=len(wanted), col=cols, value=values)
