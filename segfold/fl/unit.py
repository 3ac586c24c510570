"""The stream shell of a unit of the array that stands alone at FL."""

from collections import deque
from collections.abc import Iterator
from typing import Any, ClassVar

from pymtl3 import Component, update_once
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.structs import make, struct_of
from segfold.config.schema import Config
from segfold.fl.adapter import Inlet, Outlet


class FunctionalUnit(Component):
    """Hands each request to `respond`, which yields the fields of its responses."""

    request: ClassVar[type]
    response: ClassVar[type]

    def construct(s, config: Config) -> None:
        request, response = struct_of(s.request, config), struct_of(s.response, config)
        s.recv = RecvIfcRTL(request)
        s.send = SendIfcRTL(response)
        requests: deque[Any] = deque()
        responses: deque[Any] = deque()
        s.inlet = Inlet(request, requests)
        s.outlet = Outlet(response, responses)
        s.inlet.recv //= s.recv
        s.outlet.send //= s.send
        s.config = config
        s.begin()

        @update_once
        def up_work() -> None:
            while requests:
                responses.extend([make(response, **fields) for fields in s.respond(requests.popleft())])

    def begin(s) -> None:
        """Set up the model's state."""

    def respond(s, request: Any) -> Iterator[dict[str, Any]]:
        raise NotImplementedError

    def line_trace(s) -> str:
        return f"{s.recv}(){s.send}"
