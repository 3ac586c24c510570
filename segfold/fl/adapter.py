"""Joins a transaction-level component to val/rdy ports, for a test bench or a user's own system."""

from collections import deque
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

from pymtl3 import CalleePort, CallerPort, Component, connect, update_ff, update_once
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.codec import Codec
from segfold.arch.ports import add_ports, links_of
from segfold.arch.structs import struct_of
from segfold.fl.component import FunctionalComponent
from segfold.fl.lanes import Lanes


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
    """Offers the head of a queue, once the queues `ahead` of it are empty."""

    def construct(s, message: Any, queue: deque[Any], ahead: Sequence[deque[Any]] = ()) -> None:
        s.send = SendIfcRTL(message)

        def is_due() -> bool:
            return bool(queue) and not any(ahead)

        @update_ff
        def up_send() -> None:
            if s.send.rdy | ~s.send.val:
                s.send.val <<= is_due()
                if is_due():
                    s.send.msg <<= queue.popleft()


class Adapter(Component):
    """Has the val/rdy ports of `model`'s component. It is always ready, and queues whatever `model` sends."""

    def construct(s, model: FunctionalComponent) -> None:
        s.model = model
        s.name, config = model.name, model.config
        add_ports(s, s.name, config)
        codec = Codec(config)
        s.lanes = {}
        arriving = []
        for link in links_of(s.name, config):
            name, sends = link.name, link.sender == s.name
            lanes = s.lanes[name] = Lanes(link, len(link.streams(s)), codec.encode if sends else codec.decode)
            end = CalleePort(method=lanes.put) if sends else CallerPort()
            setattr(s, f"{name}_end", end)
            connect(end, getattr(model, name))
            arriving += [] if sends else [(lanes, end)]
            # The host takes `finished` and quiet write ports to mean that all of C has left.
            ahead = s.lanes["c_write"].queues if name == "finished" else ()
            for lane, (port, queue) in enumerate(zip(link.streams(s), lanes.queues, strict=True)):
                message = struct_of(link.message, config)
                stream = Outlet(message, queue, ahead) if sends else Inlet(message, queue)
                setattr(s, f"{name}_{lane}", stream)
                connect(stream.send if sends else stream.recv, port)

        def call_model() -> None:
            for lanes, end in arriving:
                lanes.hand_to(end)
            model.work()

        @update_once
        def up_work() -> None:
            if not s.reset:
                call_model()

    def idle(s) -> bool:
        """Whether the model has seen every message that was taken, and all that it sent is on its way."""
        return not any(s.lanes.values())

    def counts(s) -> dict[str, int]:
        return dict(s.model.counts())

    def line_trace(s) -> str:
        queued = sum(map(len, s.lanes.values()))
        return f"{s.model.line_trace()} {queued:>4} queued"
