"""The stream shell of a unit of the array that stands alone at RTL."""

from pymtl3 import Component
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.structs import struct_of
from segfold.config.schema import Config
from segfold.rtl.lib.queue import Queue


class Unit(Component):
    """Has the ports `recv` and `send`. A subclass drives `recv.rdy`, and fills the queue `responses`."""

    def add_streams(s, request: type, response: type, config: Config) -> None:
        s.recv = RecvIfcRTL(struct_of(request, config))
        s.send = SendIfcRTL(struct_of(response, config))
        s.responses = Queue(struct_of(response, config), QUEUE_DEPTH)
        s.responses.send //= s.send

    def line_trace(s) -> str:
        return f"{s.recv}({s.unit.line_trace()}){s.send}"
