"""The stream shell of a unit of the array that stands alone at CL."""

from collections.abc import Callable
from typing import Any, ClassVar

from pymtl3 import Component, U, update_once
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.structs import struct_of
from segfold.cl.channel import channel_of
from segfold.cl.records import record_of
from segfold.cl.shell import Inlet, Outlet
from segfold.config.schema import Config
from segfold.native.compiled import new_record
from segfold.native.stages import stage


class SteppedUnit(Component):
    """Calls `tick(*storage, requests, responses)` once a cycle."""

    request: ClassVar[type]
    response: ClassVar[type]
    new_storage: ClassVar[Callable[[Config], tuple[Any, ...]]]
    tick: ClassVar[Callable[..., None]]

    def construct(s, config: Config) -> None:
        model = type(s)
        request, response = struct_of(s.request, config), struct_of(s.response, config)
        s.recv = RecvIfcRTL(request)
        s.send = SendIfcRTL(response)
        requests, responses = (new_record(channel_of(record_of(kind))) for kind in (s.request, s.response))
        responses.depth = QUEUE_DEPTH
        s.inlet = Inlet(request, requests)
        s.outlet = Outlet(response, responses)
        s.inlet.recv //= s.recv
        s.outlet.send //= s.send
        tick = stage(model.tick, *model.new_storage(config), requests, responses)

        @update_once
        def up_step() -> None:
            if not s.reset:
                tick()

        s.add_constraints(
            U(s.inlet.get_update_block("up_offer")) < U(up_step),
            U(up_step) < U(s.inlet.get_update_block("up_accept")),
        )

    def line_trace(s) -> str:
        return f"{s.recv}(){s.send}"
