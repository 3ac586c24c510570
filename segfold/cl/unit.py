"""The stream shell of a unit of the array that stands alone at CL."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from segfold.arch.late_component import LateComponent
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.unit_messages import UnitStreams
from segfold.cl.channel import channel_of
from segfold.config.schema import Config
from segfold.native.compiled import new_record


class SteppedUnit(LateComponent):
    """Calls `tick(*storage, requests, responses)` once a cycle. The channels hold these two `records`."""

    streams: ClassVar[Callable[[Config], UnitStreams]]
    records: ClassVar[tuple[np.dtype[Any], np.dtype[Any]]]
    new_storage: ClassVar[Callable[[Config], tuple[Any, ...]]]
    tick: ClassVar[Callable[..., None]]

    def construct(s, config: Config) -> None:
        from pymtl3 import U, update_once
        from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

        from segfold.cl.shell import Inlet, Outlet

        model = type(s)
        request, response = model.streams(config)
        s.recv = RecvIfcRTL(request)
        s.send = SendIfcRTL(response)
        requests, responses = (new_record(channel_of(kind)) for kind in model.records)
        responses.depth = QUEUE_DEPTH
        s.inlet = Inlet(request, requests)
        s.outlet = Outlet(response, responses)
        s.inlet.recv //= s.recv
        s.outlet.send //= s.send
        arguments = (*model.new_storage(config), requests, responses)

        @update_once
        def up_step() -> None:
            if not s.reset:
                model.tick(*arguments)

        s.add_constraints(
            U(s.inlet.get_update_block("up_offer")) < U(up_step),
            U(up_step) < U(s.inlet.get_update_block("up_accept")),
        )

    def line_trace(s) -> str:
        return f"{s.recv}(){s.send}"
