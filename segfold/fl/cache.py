"""The set-associative LRU cache of B. It answers lookups in order."""

from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Any

from segfold.fl.component import FunctionalComponent, Stream


@dataclass
class Copy:
    """One fetch of a line. Lookups that hold it keep it, even if it is evicted before it arrives."""

    data: Any = None


class CacheFL(FunctionalComponent):
    name = "cache"

    def begin(s, *extra: Any) -> None:
        # Each set maps its lines to their copies, least recently used first.
        s.sets: dict[int, dict[int, Copy]] = defaultdict(dict)
        s.fetching: deque[Copy] = deque()
        s.waiting: deque[Copy] = deque()

    def work(
        s,
        cache_job: Stream,
        line_request: Stream,
        b_request: Stream,
        b_response: Stream,
        line_response: Stream,
    ) -> None:
        for _ in cache_job:
            s.sets.clear()
        for request in line_request:
            line = int(request.line)
            ways = s.sets[line % s.config.cache.sets]
            copy = ways.pop(line, None)
            if copy is None:
                if len(ways) == s.config.cache.ways:
                    del ways[next(iter(ways))]
                copy = Copy()
                s.fetching.append(copy)
                b_request.put(request)
            ways[line] = copy
            s.waiting.append(copy)
        for data in b_response:
            s.fetching.popleft().data = data
        while s.waiting and s.waiting[0].data is not None:
            line_response.put(s.waiting.popleft().data)
