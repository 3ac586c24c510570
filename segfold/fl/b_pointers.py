"""The pointer buffer finds, for each element of A, where the row of B that it meets begins and ends."""

from collections import deque
from collections.abc import Callable
from typing import Any

from segfold.arch import layout
from segfold.arch.layout import BURST_WORDS, ELEMENT_ADDRESS_MASK
from segfold.arch.transactions import AElement, BRow, Burst, BurstRequest, CachedBurst, Gather, Job
from segfold.fl.cache import Copy
from segfold.fl.component import FunctionalComponent


class BPointersFL(FunctionalComponent):
    name = "b_pointers"
    later_links = ("gather_request", "gather_response")

    pointer_request: Callable[[BurstRequest], None]
    gather_request: Callable[[Gather], None]
    b_row: Callable[[int, BRow], None]

    def begin(s, *extra: Any) -> None:
        # Each frame holds the number of one burst of pointers, and its copy.
        s.frames: dict[int, tuple[int, Copy]] = {}
        s.frame_count = s.config.pointer_frames
        s.fetching: deque[Copy] = deque()
        s.gathering: list[deque[Copy]] = [deque() for _ in range(s.config.pointer_lanes)]
        s.waiting: deque[tuple[int, AElement, Copy, Copy]] = deque()

    def pointer_job(s, job: Job) -> None:
        s.frames.clear()
        s.outgrown = s.declined = False
        s.first_burst = job.b_pointers * s.config.cache.line // layout.BURST_BYTES
        s.first_element = job.b_elements * s.config.line_elements

    def a_element(s, row: int, element: AElement) -> None:
        s.waiting.append((row, element, s.look_up(element.k), s.look_up(element.k + 1)))

    def pointer_response(s, burst: Burst) -> None:
        s.fetching.popleft().data = burst.words

    def gather_response(s, lane: int, burst: CachedBurst) -> None:
        s.gathering[lane].popleft().data = burst.words
        s.declined |= burst.declines

    def fetch(s, address: int, copy: Copy) -> None:
        """From DRAM or, once the job has evicted a frame, from the cache, until that declines."""
        if s.gathering and s.outgrown and not s.declined:
            lane = address % len(s.gathering)
            s.gathering[lane].append(copy)
            s.gather_request(Gather({lane: address}))
        else:
            s.fetching.append(copy)
            s.pointer_request(BurstRequest(address))

    def look_up(s, k: int) -> Copy:
        """The burst that holds pointer k, which is fetched unless its frame has it."""
        burst = k // BURST_WORDS
        held, copy = s.frames.get(burst % s.frame_count, (None, None))
        if held != burst or copy is None:
            copy = Copy()
            s.frames[burst % s.frame_count] = burst, copy
            s.fetch((s.first_burst + burst) & layout.LINE_ADDRESS_MASK, copy)
            s.outgrown |= held is not None
        return copy

    def work(s) -> None:
        while s.waiting and s.waiting[0][2].data and s.waiting[0][3].data:
            row, element, first, second = s.waiting.popleft()
            last, urgent, a, k = element
            pointer = first.data[k % BURST_WORDS]
            start = (s.first_element + pointer) & ELEMENT_ADDRESS_MASK
            if length := (second.data[(k + 1) % BURST_WORDS] - pointer) & ELEMENT_ADDRESS_MASK:
                s.b_row(row, BRow(last, urgent, a, start, start + length, tile=element.tile))
            elif last:
                # An empty row of B is dropped, unless it has to end a virtual row.
                s.b_row(row, BRow(last, urgent, a, 0, 0, tile=element.tile))
