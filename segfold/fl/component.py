"""The PyMTL3 shell of every FL component: ports outside, unbounded queues and plain Python inside."""

from collections import deque
from collections.abc import Iterator
from copy import deepcopy
from itertools import cycle
from typing import Any, ClassVar

from pymtl3 import Component, update_ff, update_once
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.messages import Messages
from segfold.arch.ports import add_ports, links_of
from segfold.config.schema import Config


class Stream:
    """The messages of one link. They are dealt to its lanes in turn, unless a lane is used by itself."""

    def __init__(self, lanes: int) -> None:
        self.lanes: list[deque[Any]] = [deque() for _ in range(lanes)]
        self._turns = cycle(self.lanes)
        self._turn = next(self._turns)

    def __bool__(self) -> bool:
        """Whether the next message in order has arrived."""
        return bool(self._turn)

    def __len__(self) -> int:
        return sum(map(len, self.lanes))

    def __iter__(self) -> Iterator[Any]:
        """Take, in order, the messages that have arrived."""
        while self:
            yield self.take()

    def take(self) -> Any:
        message = self._turn.popleft()
        self._turn = next(self._turns)
        return message

    def put(self, message: Any) -> None:
        self._turn.append(message)
        self._turn = next(self._turns)


class Inlet(Component):
    """Takes every message at once."""

    def construct(s, message: Any, queue: deque[Any]) -> None:
        s.recv = RecvIfcRTL(message)

        @update_ff
        def up_receive() -> None:
            if s.recv.val & s.recv.rdy:
                queue.append(deepcopy(s.recv.msg))
            s.recv.rdy <<= ~s.reset


class Outlet(Component):
    """Offers the head of a queue."""

    def construct(s, message: Any, queue: deque[Any]) -> None:
        s.send = SendIfcRTL(message)

        @update_ff
        def up_send() -> None:
            if s.send.rdy | ~s.send.val:
                s.send.val <<= len(queue) > 0
                if queue:
                    s.send.msg <<= queue.popleft()


class FunctionalComponent(Component):
    """Calls `work` again and again. It finds each link as a Stream in `s.streams`, by name."""

    name: ClassVar[str]

    def construct(s, config: Config, *extra: Any) -> None:
        add_ports(s, s.name, config)
        s.config, s.messages = config, Messages(config)
        s.streams = {}
        inlets: list[tuple[Any, Inlet]] = []
        outlets: list[tuple[Any, Outlet]] = []
        for link in links_of(s.name):
            ports = link.streams(s)
            s.streams[link.name] = stream = Stream(len(ports))
            for port, queue in zip(ports, stream.lanes, strict=True):
                adapter, group = (Outlet, outlets) if link.sender == s.name else (Inlet, inlets)
                group.append((port, adapter(getattr(s.messages, link.message), queue)))
        s.inlets = [inlet for _, inlet in inlets]
        s.outlets = [outlet for _, outlet in outlets]
        for port, inlet in inlets:
            inlet.recv //= port
        for port, outlet in outlets:
            outlet.send //= port
        s.begin(*extra)

        @update_once
        def up_work() -> None:
            if not s.reset:
                s.work(**s.streams)

    def begin(s, *extra: Any) -> None:
        """Set up the model's state."""

    def work(s, *args: Any, **streams: Any) -> None:
        """Do all that the messages which have arrived allow."""
        raise NotImplementedError

    def counts(s) -> dict[str, int]:
        return {}

    def line_trace(s) -> str:
        return f"{s.name} {sum(map(len, s.streams.values())):>4} queued"
