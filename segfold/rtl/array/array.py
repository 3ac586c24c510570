"""The PE array: its rows, the seams between them, its credits and its counters."""

from itertools import pairwise

from pymtl3 import Wire, connect, update

from segfold.arch import hooks
from segfold.arch.counters import counter_names
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.config.schema import Config
from segfold.rtl.array.hooks import Hooks
from segfold.rtl.array.pe_row import PeRow
from segfold.rtl.array.row_shape import row_shape
from segfold.rtl.array.seam import SEAM_ENDS
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.event_count import Tally
from segfold.rtl.lib.queue import Queue


class ArrayRTL(RtlComponent):
    """Has the array's stream ports, and an output per counter. A subclass may have other hooks."""

    name = "array"
    bank_of, slot_of, jump_of, start_of, lend = Hooks()
    patience = hooks.patience

    def construct(s, config: Config) -> None:
        shape, messages, rows = row_shape(config, type(s)), Messages(config), config.array.rows
        s.add_ports(config)

        kinds = messages.Scope, messages.Delivery, messages.Piece, messages.Beat
        s.rows = [PeRow(*kinds, shape) for _ in range(rows)]
        s.accepted = Wire(rows)
        s.has_accepted = Wire()
        s.can_credit = Wire()
        s.credits = [Queue(messages.Credit, QUEUE_DEPTH) for _ in range(2)]
        for queue, port in zip(s.credits, (s.credit, s.taken), strict=True):
            queue.recv.val //= s.has_accepted
            queue.recv.msg.rows //= s.accepted
            queue.send //= port
        for r, row in enumerate(s.rows):
            for link in ("scope", "delivery", "piece", "beat"):
                connect(getattr(row, link), getattr(s, link)[r])
            row.can_credit //= s.can_credit
            s.accepted[r] //= row.delivery.rdy
        if shape.reach:
            s.join_rows("path_")
            s.join_rows("loan_")

        for name in counter_names("array"):
            tally = Tally(rows, getattr(s.rows[0], name).get_type().nbits)
            setattr(s, f"{name}_tally", tally)
            connect(getattr(s, name), tally.count)
            for row, step in zip(s.rows, tally.step, strict=True):
                connect(getattr(row, name), step)

        @update
        def up_room() -> None:
            s.can_credit @= s.credits[0].recv.rdy & s.credits[1].recv.rdy

        @update
        def up_credit() -> None:
            s.has_accepted @= s.accepted != 0

    def join_rows(s, prefix: str) -> None:
        seams, aboves, belows = ([getattr(row, prefix + end) for row in s.rows] for end in SEAM_ENDS)
        aboves[0].tie_off()
        belows[-1].tie_off()
        for upper, lower in pairwise(range(len(s.rows))):
            connect(belows[upper], seams[lower])
            connect(aboves[lower], seams[upper])

    def line_trace(s) -> str:
        return "|".join(row.line_trace() for row in s.rows)
