"""The coalescer serves slices of B from cache lines, and looks up a line only when the line changes."""

from collections import deque
from collections.abc import Callable
from typing import Any

from segfold.arch.layout import ELEMENT_WORDS
from segfold.arch.transactions import Elements, Job, Line, LineRequest, Slice
from segfold.fl.cache import Copy
from segfold.fl.component import FunctionalComponent


class CoalescerFL(FunctionalComponent):
    name = "coalescer"

    line_request: Callable[[LineRequest], None]
    slice_response: Callable[[Elements], None]

    def begin(s, *extra: Any) -> None:
        s.line_elements = s.config.line_elements
        s.column_mask, s.value_mask = (1 << s.config.array.column_bits) - 1, (1 << s.config.value_bits) - 1
        s.latest_line, s.latest = -1, Copy()
        s.fetching: deque[Copy] = deque()
        s.waiting: deque[tuple[Slice, list[Copy]]] = deque()

    def coalescer_job(s, job: Job) -> None:
        s.latest_line = -1

    def slice_request(s, wanted: Slice) -> None:
        first, last = wanted.start // s.line_elements, (wanted.start + wanted.length - 1) // s.line_elements
        lines = range(first, last + 1) if wanted.length else ()
        s.waiting.append((wanted, [s.look_up(line) for line in lines]))

    def line_response(s, line: Line) -> None:
        s.fetching.popleft().data = line.words

    def look_up(s, line: int) -> Copy:
        if line != s.latest_line:
            s.latest_line, s.latest = line, Copy()
            s.fetching.append(s.latest)
            s.line_request(LineRequest(line))
        return s.latest

    def work(s) -> None:
        while s.waiting:
            (start, length), copies = s.waiting[0]
            # Lines arrive in order.
            if copies and not copies[-1].data:
                return
            s.waiting.popleft()
            words: list[int] = []
            for copy in copies:
                words += copy.data
            first = start % s.line_elements * ELEMENT_WORDS
            stop = first + length * ELEMENT_WORDS
            cols = [col & s.column_mask for col in words[first:stop:ELEMENT_WORDS]]
            values = [value & s.value_mask for value in words[first + 1 : stop : ELEMENT_WORDS]]
            s.slice_response(Elements(cols, values))
