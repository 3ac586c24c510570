"""The pointer buffer finds, for each element of A, where the row of B that it meets begins and ends."""

from collections import deque
from typing import Any

from segfold.arch import layout
from segfold.fl.cache import Copy
from segfold.fl.component import FunctionalComponent, Stream


class BPointersFL(FunctionalComponent):
    name = "b_pointers"

    def begin(s, *extra: Any) -> None:
        # Each frame holds the number of one burst of pointers, and its copy.
        s.frames: dict[int, tuple[int, Copy]] = {}
        s.fetching: deque[Copy] = deque()
        s.waiting: deque[tuple[int, Any, Copy, Copy]] = deque()

    def work(
        s,
        pointer_job: Stream,
        a_element: Stream,
        pointer_request: Stream,
        pointer_response: Stream,
        b_row: Stream,
    ) -> None:
        for job in pointer_job:
            s.frames.clear()
            s.first_burst = int(job.b_pointers) * s.config.cache.line // layout.BURST_BYTES
            s.first_element = int(job.b_elements) * s.config.line_elements
        for row, elements in enumerate(a_element.lanes):
            while elements:
                element = elements.popleft()
                k = int(element.k)
                s.waiting.append(
                    (row, element, s.look_up(k, pointer_request), s.look_up(k + 1, pointer_request))
                )
        for burst in pointer_response:
            s.fetching.popleft().data = burst
        while s.waiting and all(copy.data is not None for copy in s.waiting[0][2:]):
            row, element, first, second = s.waiting.popleft()
            start, stop = s.address(first, int(element.k)), s.address(second, int(element.k) + 1)
            if start != stop:
                stop %= 1 << s.config.stop_bits
                b_row.lanes[row].append(s.messages.BRow(element.last, element.urgent, element.a, start, stop))
            elif element.last:
                # An empty row of B is dropped, unless it has to end a virtual row.
                b_row.lanes[row].append(s.messages.BRow(element.last, element.urgent, element.a, 0, 0))

    def look_up(s, k: int, pointer_request: Stream) -> Copy:
        """The burst that holds pointer k, which is fetched unless its frame has it."""
        burst = k // layout.BURST_WORDS
        frame = burst % s.config.pointer_frames
        if frame not in s.frames or s.frames[frame][0] != burst:
            s.frames[frame] = (burst, Copy())
            s.fetching.append(s.frames[frame][1])
            pointer_request.put(
                s.messages.BurstRequest((s.first_burst + burst) % (1 << layout.LINE_ADDRESS_BITS))
            )
        copy: Copy = s.frames[frame][1]
        return copy

    def address(s, copy: Copy, k: int) -> int:
        """Where row k of B starts in memory, in elements."""
        return (
            int(s.first_element + int(copy.data.words[k % layout.BURST_WORDS])) & layout.ELEMENT_ADDRESS_MASK
        )
