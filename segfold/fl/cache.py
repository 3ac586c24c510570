"""The set-associative LRU cache of B. It answers lookups in order."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from segfold.arch.layout import BURST_WORDS
from segfold.arch.transactions import CachedBurst, Gather, Job, Line, LineRequest
from segfold.fl.component import FunctionalComponent


@dataclass(slots=True)
class Copy:
    """One fetch from memory. Lookups that hold it keep it, even if it is evicted before it arrives."""

    data: Sequence[int] = ()


class CacheFL(FunctionalComponent):
    name = "cache"
    later_links = ("gather_request", "gather_response")

    b_request: Callable[[LineRequest], None]
    line_response: Callable[[Line], None]
    gather_response: Callable[[int, CachedBurst], None]

    def begin(s, *extra: Any) -> None:
        # Each set maps its lines to their copies, least recently used first.
        s.sets: dict[int, dict[int, Copy]] = defaultdict(dict)
        s.set_count = s.config.cache.sets
        s.fetching: deque[Copy] = deque()
        s.waiting: deque[Copy] = deque()
        # The lane of each burst of pointers, the copy of its line, and its first word there.
        s.bursts: deque[tuple[int, Copy, int]] = deque()

    def cache_job(s, job: Job) -> None:
        s.sets.clear()

    def line_request(s, request: LineRequest) -> None:
        s.waiting.append(s.look_up(request.line))

    def gather_request(s, gather: Gather) -> None:
        for lane, burst in gather.bursts.items():
            line, first = divmod(burst * BURST_WORDS, s.config.line_words)
            s.bursts.append((lane, s.look_up(line), first))

    def look_up(s, line: int) -> Copy:
        ways = s.sets[line % s.set_count]
        copy = ways.pop(line, None)
        if copy is None:
            if len(ways) == s.config.cache.ways:
                del ways[next(iter(ways))]
            copy = Copy()
            s.fetching.append(copy)
            s.b_request(LineRequest(line))
        ways[line] = copy
        return copy

    def b_response(s, line: Line) -> None:
        s.fetching.popleft().data = line.words

    def work(s) -> None:
        while s.waiting and s.waiting[0].data:
            s.line_response(Line(s.waiting.popleft().data))
        while s.bursts and s.bursts[0][1].data:
            lane, copy, first = s.bursts.popleft()
            # Whether to decline depends on a rate, and there is no clock here.
            s.gather_response(lane, CachedBurst(False, copy.data[first : first + BURST_WORDS]))
