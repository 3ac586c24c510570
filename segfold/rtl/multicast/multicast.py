"""The vector multicast network: a crossbar from the lanes of a selection to the queues of the PE rows."""

from pymtl3 import Wire, update

from segfold.arch.messages import Messages
from segfold.config.schema import Config
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.event_count import EventCount
from segfold.rtl.lib.queue import Queue


class MulticastRTL(RtlComponent):
    name = "multicast"

    def construct(s, config: Config) -> None:
        s.add_ports(config)

        rows = config.array.rows
        s.queues = [Queue(Messages(config).Delivery, config.multicast.row_queue_depth) for _ in range(rows)]
        for r in range(rows):
            s.queues[r].send //= s.delivery[r]
        s.full = Wire(rows)
        s.served = Wire(rows)
        s.count = EventCount(rows)
        s.count.events //= s.served
        s.count.total //= s.deliveries

        @update
        def up_handshake() -> None:
            for r in range(rows):
                s.full[r] @= ~s.queues[r].recv.rdy
            s.selection.rdy @= (s.selection.msg.rows & s.full) == 0
            s.served @= s.selection.msg.rows if s.selection.val & s.selection.rdy else 0

        @update
        def up_crossbar() -> None:
            for r in range(rows):
                s.queues[r].recv.val @= s.served[r]
                s.queues[r].recv.msg.last @= s.selection.msg.last[r]
                s.queues[r].recv.msg.a @= s.selection.msg.a[r]
                s.queues[r].recv.msg.b @= s.selection.msg.b[s.selection.msg.lane[r]]

    def line_trace(s) -> str:
        return f"{s.served.bin()[:1:-1]}".replace("0", ".").replace("1", ">")
