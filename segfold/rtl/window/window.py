"""The active window and SelectA."""

from typing import ClassVar

from pymtl3 import Wire, concat, mk_bits, mk_bitstruct, update, update_ff

from segfold.arch.layout import bits_for
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.sizes import window_bank_slots
from segfold.config.schema import Config
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.event_count import Tally
from segfold.rtl.lib.queue import Queue
from segfold.rtl.window.order import WindowOrder
from segfold.rtl.window.select_a import SelectA
from segfold.rtl.window.slots import SlotFile, SlotPool, slot_bits
from segfold.rtl.window.whole_groups import RowParity, WholeGroups


class WindowRTL(RtlComponent):
    """Takes up to `multicast.width` of `segment` and sends one `selection` per cycle, against `credit`.

    It holds `controller.window` segments, each of which must name at least one PE row.
    For another policy, give a subclass its own `select_a`, a subclass of SelectA. It replaces ours
    whatever `controller.whole_groups` says.
    """

    name = "window"
    select_a: ClassVar[type] = SelectA

    def construct(s, config: Config) -> None:
        s.add_ports(config)

        messages = Messages(config)
        rows, size, lanes = config.array.rows, config.controller.window, config.multicast.width
        value_bits, row_queue_depth = config.value_bits, config.multicast.row_queue_depth
        in_order = int(config.controller.k_order == "fixed")
        last_lane = lanes - 1
        # In a fixed order SelectA sends only whole groups too, and nothing overtakes.
        whole_groups = config.controller.whole_groups and not in_order and s.select_a is SelectA
        # SelectA fills its cycle, so a selection waits with the numbers of its slots, and B is read as it
        # leaves. Until then those slots are not reused.
        depth, count_bits = window_bank_slots(config), bits_for(config.segment_length)
        Slot = mk_bits(slot_bits(lanes, depth))
        read_late = ("a", "b") if whole_groups else ("b",)
        fields = {
            k: kind for k, kind in messages.Selection.__bitstruct_fields__.items() if k not in read_late
        }
        Picks = mk_bitstruct("Picks", fields | {"slot": [Slot] * lanes, "finishes": mk_bits(lanes)})
        s.pool = SlotPool(lanes, depth)
        s.b_slots = SlotFile(messages.Elements.nbits, lanes, depth, lanes)
        s.count_slots = SlotFile(count_bits, lanes, depth, lanes)
        s.queue = Queue(Picks, QUEUE_DEPTH)
        if whole_groups:
            s._add_whole_groups(rows, size, lanes, depth, value_bits)
        else:
            s._add_select_a(rows, size, lanes, depth, value_bits, in_order)

        s.queue.send.val //= s.selection.val
        s.queue.send.rdy //= s.selection.rdy
        s.credit.rdy //= 1
        s.pool.in_line //= s.order.in_line
        s.pool.accepted //= s.order.accepted
        for r in range(rows):
            s.select.pending[r] //= s.order.pending[r]
        for n in range(lanes):
            s.order.pick[n] //= s.select.pick[n]
            s.order.from_gap[n] //= s.select.from_gap[n]
            s.order.offered_slot[n] //= s.pool.slot[n]
            s.pool.rank[n] //= s.order.rank[n]
            s.pool.freed[n] //= s.queue.send.msg.slot[n]
            s.b_slots.read_slot[n] //= s.queue.send.msg.slot[n]
        for file in (s.b_slots, s.count_slots, *s.a_slots):
            file.write //= s.pool.write
            for bank in range(lanes):
                file.write_index[bank] //= s.pool.write_index[bank]
                file.source[bank] //= s.pool.source[bank]

        @update
        def up_offer() -> None:
            for n in range(lanes):
                s.order.offered[n] @= s.segment[n].val & s.pool.has_slot[n]
                s.b_slots.write_data[n] @= s.segment[n].msg.b
                s.count_slots.write_data[n] @= s.segment[n].msg.b.count

        @update
        def up_accept() -> None:
            for n in range(lanes):
                s.segment[n].rdy @= s.order.accepted[n]

        s.credits = [Wire(bits_for(row_queue_depth)) for _ in range(rows)]
        s.may_send = [Wire() for _ in range(rows)]
        for r in range(rows):
            s.select.may_send[r] //= s.may_send[r]

        # `may_send` is worked out a cycle ahead, as all of SelectA waits for it. The queue has two entries.
        @update_ff
        def up_credits() -> None:
            fills_up = ~s.selection.rdy & s.selection.val & (s.select.used[0] | ~s.queue.recv.rdy)
            for r in range(rows):
                returns = s.credit.val & s.credit.msg.rows[r]
                keeps = (s.credits[r] >> 1 != 0) | ((s.credits[r] != 0) & ~s.select.served[r])
                s.may_send[r] <<= s.reset | (~fills_up & (returns | keeps))
                if s.reset:
                    s.credits[r] <<= row_queue_depth
                elif s.select.served[r] != returns:
                    s.credits[r] <<= s.credits[r] - 1 if s.select.served[r] else s.credits[r] + 1

        @update
        def up_issue() -> None:
            s.queue.recv.msg.rows @= s.select.served
            for r in range(rows):
                s.queue.recv.msg.lane[r] @= s.select.lane[r]
            for n in range(lanes):
                s.queue.recv.msg.slot[n] @= s.order.picked_slot[n]

        @update
        def up_free() -> None:
            s.pool.frees @= s.queue.send.msg.finishes if s.selection.val & s.selection.rdy else 0

        @update
        def up_send() -> None:
            s.selection.msg.rows @= s.queue.send.msg.rows
            s.selection.msg.last @= s.queue.send.msg.last
            for r in range(rows):
                s.selection.msg.lane[r] @= s.queue.send.msg.lane[r]
            for n in range(lanes):
                s.selection.msg.b[n] @= s.b_slots.read_data[n]

        # A cycle's share is counted in the next, which keeps the adders off SelectA's path.
        s.last_used = Wire(lanes)
        s.last_full = Wire()
        s.counting = Wire()
        s.lanes_used, s.elements = Tally(lanes, 1), Tally(lanes, count_bits)
        s.lanes_used.count //= s.multicasts
        s.elements.count //= s.multicast_elements
        s.lanes_full, s.window_full, s.supply = Tally(1, 1), Tally(1, 1), Tally(1, 1)
        s.lanes_full.count //= s.lanes_full_cycles
        s.window_full.count //= s.window_full_cycles
        s.supply.count //= s.supply_cycles

        @update
        def up_tally() -> None:
            for n in range(lanes):
                s.lanes_used.step[n] @= s.last_used[n]
                s.elements.step[n] @= s.count_slots.read_data[n] if s.last_used[n] else 0
            s.lanes_full.step[0] @= s.last_used[last_lane]
            s.window_full.step[0] @= ~s.last_used[last_lane] & s.last_full
            s.supply.step[0] @= ~s.last_used[last_lane] & ~s.last_full & s.counting

        @update_ff
        def up_count() -> None:
            s.counting <<= ~s.reset
            s.last_full <<= ~s.reset & (s.order.occupied == size)
            s.last_used <<= 0 if s.reset else s.select.used
            for n in range(lanes):
                s.count_slots.read_slot[n] <<= s.order.picked_slot[n]

    def _add_select_a(
        s, rows: int, size: int, lanes: int, depth: int, value_bits: int, in_order: int
    ) -> None:
        """Each PE row asks for its oldest segment, so its value of A is read beside the choice."""
        s.select = s.select_a(rows, size, lanes, bits_for(lanes - 1), in_order)
        s.order = WindowOrder(rows, size, lanes, slot_bits(lanes, depth))
        # Per PE row: its value of A, and above that its `last` bit.
        s.a_slots = [SlotFile(value_bits + 1, lanes, depth, 1) for _ in range(rows)]

        s.order.retired //= s.select.retired
        for r in range(rows):
            s.order.taken[r] //= s.select.taken[r]
            s.order.next_of[r] //= s.select.next_of[r]
            s.a_slots[r].read_slot[0] //= s.order.next_slot[r]

        @update
        def up_offer_a() -> None:
            for n in range(lanes):
                s.order.offered_rows[n] @= s.segment[n].msg.rows
                for r in range(rows):
                    s.a_slots[r].write_data[n] @= concat(s.segment[n].msg.last[r], s.segment[n].msg.a[r])

        @update
        def up_issue_a() -> None:
            s.queue.recv.val @= s.select.served != 0
            s.queue.recv.msg.finishes @= s.select.finishes
            for r in range(rows):
                s.queue.recv.msg.last[r] @= s.select.served[r] & s.a_slots[r].read_data[0][value_bits]
                s.queue.recv.msg.a[r] @= s.a_slots[r].read_data[0][0:value_bits]

        @update
        def up_send_a() -> None:
            for r in range(rows):
                s.selection.msg.a[r] @= s.queue.send.msg.a[r]

    def _add_whole_groups(s, rows: int, size: int, lanes: int, depth: int, value_bits: int) -> None:
        """A PE row's segment is known only at the end of the cycle, so A is read with B, after the queue."""
        s.select = WholeGroups(rows, size, lanes)
        # Above the masks of the waiting rows, the order keeps those of their parities, and then `far`.
        far = 2 * rows
        s.order = WindowOrder(far + 1, size, lanes, slot_bits(lanes, depth))
        s.parity = RowParity(rows, lanes)
        s.a_slots = [SlotFile(value_bits, lanes, depth, 1) for _ in range(rows)]

        # Every pick retires, so no row is struck from a segment that stays.
        s.order.retired //= s.select.used
        for plane in range(far):
            s.order.taken[plane] //= 0
        for plane in range(far + 1):
            s.order.next_of[plane] //= 0
        s.select.far //= s.order.pending[far]
        s.parity.one_end //= s.select.one_end
        s.parity.two_ends //= s.select.two_ends
        s.parity.accepted //= s.order.accepted
        s.select.open_odd //= s.parity.open_odd
        for r in range(rows):
            s.select.odd[r] //= s.order.pending[rows + r]
        for n in range(lanes):
            s.parity.rank[n] //= s.order.rank[n]
            s.parity.rows[n] //= s.segment[n].msg.rows
            s.parity.last[n] //= s.segment[n].msg.last

        @update
        def up_draw_near() -> None:
            s.order.taken[far] @= ~s.select.still_far

        @update
        def up_offer_group() -> None:
            for n in range(lanes):
                s.order.offered_rows[n] @= concat(s.parity.far[n], s.parity.odd[n], s.segment[n].msg.rows)
                for r in range(rows):
                    s.a_slots[r].write_data[n] @= s.segment[n].msg.a[r]

        @update
        def up_issue_group() -> None:
            s.queue.recv.val @= s.select.used[0]
            s.queue.recv.msg.finishes @= s.select.used
            s.queue.recv.msg.last @= s.select.last

        @update
        def up_find_a() -> None:
            for r in range(rows):
                s.a_slots[r].read_slot[0] @= s.queue.send.msg.slot[s.queue.send.msg.lane[r]]

        # A row that is not served has lane 0, which every selection uses, so its value holds too.
        @update
        def up_read_a() -> None:
            for r in range(rows):
                s.selection.msg.a[r] @= s.a_slots[r].read_data[0]

    def line_trace(s) -> str:
        return f"W {int(s.order.occupied):>3}/{s.order.pending[0].nbits}"
