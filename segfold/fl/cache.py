"""The set-associative LRU cache of B. It answers lookups in order."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from segfold.arch.transactions import Job, Line, LineRequest
from segfold.fl.component import FunctionalComponent


@dataclass(slots=True)
class Copy:
    """One fetch from memory. Lookups that hold it keep it, even if it is evicted before it arrives."""

    data: Sequence[int] = ()


class CacheFL(FunctionalComponent):
    name = "cache"

    b_request: Callable[[LineRequest], None]
    line_response: Callable[[Line], None]

    def begin(s, *extra: Any) -> None:
        # Each set maps its lines to their copies, least recently used first.
        s.sets: dict[int, dict[int, Copy]] = defaultdict(dict)
        s.set_count = s.config.cache.sets
        s.fetching: deque[Copy] = deque()
        s.waiting: deque[Copy] = deque()

    def cache_job(s, job: Job) -> None:
        s.sets.clear()

    def line_request(s, request: LineRequest) -> None:
        line = request.line
        ways = s.sets[line % s.set_count]
        copy = ways.pop(line, None)
        if copy is None:
            if len(ways) == s.config.cache.ways:
                del ways[next(iter(ways))]
            copy = Copy()
            s.fetching.append(copy)
            s.b_request(request)
        ways[line] = copy
        s.waiting.append(copy)

    def b_response(s, line: Line) -> None:
        s.fetching.popleft().data = line.words

    def work(s) -> None:
        while s.waiting and s.waiting[0].data:
            s.line_response(Line(s.waiting.popleft().data))
