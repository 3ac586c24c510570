"""Between the calls of FL and the lanes of a link."""

from collections import deque
from collections.abc import Callable
from typing import Any

from segfold.arch.ports import Link


class Lanes:
    """What waits on one link, in a queue for each lane. Each item passes `convert` on its way."""

    def __init__(self, link: Link, count: int, convert: Callable[[Any], Any] = lambda item: item) -> None:
        self._is_addressed, self._convert = link.is_addressed, convert
        self.queues: list[deque[Any]] = [deque() for _ in range(count)]
        self._turn = 0

    def __len__(self) -> int:
        return sum(map(len, self.queues))

    def _take_turn(self) -> deque[Any]:
        queue, self._turn = self.queues[self._turn], (self._turn + 1) % len(self.queues)
        return queue

    def put(self, *arguments: Any) -> None:
        """As a model calls its port."""
        queue = self.queues[arguments[0]] if self._is_addressed else self._take_turn()
        queue.append(self._convert(arguments[-1]))

    def hand_to(self, port: Callable[..., None]) -> None:
        """Call a model's port with all that is due."""
        if self._is_addressed:
            for lane, queue in enumerate(self.queues):
                while queue:
                    port(lane, self._convert(queue.popleft()))
        else:
            while self.queues[self._turn]:
                port(self._convert(self._take_turn().popleft()))
