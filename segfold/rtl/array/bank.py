"""A bank of a scratchpad: a hash table in one SRAM, which looks at one slot a cycle."""

from pymtl3 import (
    Component,
    InPort,
    OutPort,
    Wire,
    concat,
    connect,
    mk_bits,
    trunc,
    update,
    update_ff,
    zext,
)
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.layout import bits_for
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.sizes import CONTEXTS, PROBES
from segfold.rtl.array.element import ElementQueue, element_type, entry_type
from segfold.rtl.array.row_shape import RowShape
from segfold.rtl.array.slot_table import SlotTable

# What a bank does with its `slot`. FAILED holds the column that is given up.
# It is WAITING while the element before has yet to write that slot.
IDLE, MERGING, REPLACING, FAILED, WALKING, WAITING, CLEARING = range(7)


class Home(Component):
    """Combinational. The first `slot` that `col` tries: in the `whole` bank, or in the half of `parity`."""

    def construct(s, shape: RowShape) -> None:
        half, slots = shape.bank_half, 2 * shape.bank_half
        slot_bits = bits_for(slots - 1)
        s.col = InPort(shape.column_bits)
        s.parity = InPort()
        s.whole = InPort()
        s.slot = OutPort(slot_bits)
        s.hashed = shape.hooks.slot_of(shape.sizes)
        s.hashed.col //= s.col

        # One divider serves both sizes of table.
        @update
        def up_slot() -> None:
            s.slot @= trunc(s.hashed.slot % slots, slot_bits)
            if ~s.whole & ((s.slot >= half) != s.parity):
                s.slot @= s.slot + half if s.parity else s.slot - half


class Bank(Component):
    """Adds each element of `recv` to its column's slot, in its context's half or else in the `whole` table.

    `busy` marks the contexts with an element here. One that meets another column `collides` and tries on,
    unless it is at or past its `limit`. After its last try the bank `fails`: until it is `heard`, it shows
    the largest column met, which has lost its place, as `failed_col` of the context `failed_parity`.

    `stores` marks the contexts with a slot, and `stored` counts those of `draining`. A walk over them starts
    when the bank `counts` or `empties`, and goes on while it is `walking`. It `meets_stale` entries, at or
    past the limit. If it is `emptying`, it frees every slot, and shows the other entries on `out` while it
    `has_out`, until a `take`.
    """

    def construct(s, shape: RowShape) -> None:
        column_bits, Element = shape.column_bits, element_type(shape.column_bits)
        s.recv = RecvIfcRTL(Element)
        s.whole = InPort()
        s.limit = [InPort(column_bits + 1) for _ in range(CONTEXTS)]
        s.busy = OutPort(CONTEXTS)
        s.collides = OutPort()
        s.fails = OutPort()
        s.heard = InPort()
        s.failed_parity = OutPort()
        s.failed_col = OutPort(column_bits)
        s.draining = InPort()
        s.stored = OutPort(bits_for(2 * shape.bank_half))
        s.stores = OutPort(CONTEXTS)
        s.counts = InPort()
        s.empties = InPort()
        s.emptying = InPort()
        s.walking = OutPort()
        s.meets_stale = OutPort()
        s.has_out = OutPort()
        s.out = OutPort(entry_type(column_bits))
        s.take = InPort()

        s.waiting = ElementQueue(column_bits, 32, QUEUE_DEPTH)
        s.waiting.recv //= s.recv
        s.doing = Wire(bits_for(CLEARING))
        s.element = Wire(Element)
        s.failed_parity //= s.element.parity

        @update
        def up_status() -> None:
            s.fails @= s.doing == FAILED
            s.busy @= s.waiting.contexts
            if (s.doing == MERGING) | (s.doing == REPLACING) | (s.doing == WAITING) | s.fails:
                s.busy @= s.waiting.contexts | concat(s.element.parity, ~s.element.parity)

        @update_ff
        def up_element() -> None:
            if s.waiting.send.val & s.waiting.send.rdy:
                s.element <<= s.waiting.send.msg

        if shape.bank_half:
            s.add_table(shape)
            s.add_probing(shape)
            s.add_chains(shape)
            s.add_sequence(shape)
        else:
            s.add_no_table()

    def add_no_table(s) -> None:
        """Every element fails at once."""
        for port in (s.collides, s.stored, s.stores, s.walking, s.meets_stale, s.has_out, s.out):
            port //= port.get_type()()
        s.failed_col //= s.element.col

        @update
        def up_room() -> None:
            s.waiting.send.rdy @= ~s.fails | s.heard

        @update_ff
        def up_fail() -> None:
            if s.reset:
                s.doing <<= IDLE
            elif s.waiting.send.rdy:
                s.doing <<= IDLE
                if s.waiting.send.val:
                    s.doing <<= FAILED

    def add_table(s, shape: RowShape) -> None:
        """What a cycle `reads` at `next_slot` is `found` in the next, which may write it as `slot`."""
        s.slots = SlotTable(shape.arithmetic, shape.column_bits, 2 * shape.bank_half)
        for name in ("reads", "next_slot", "slot", "found", "adds"):
            setattr(s, name, Wire(getattr(s.slots, name).get_type()))
            connect(getattr(s, name), getattr(s.slots, name))
        s.meets = Wire()
        s.inserts = Wire()
        s.latest = [Wire(s.slot.get_type()) for _ in range(CONTEXTS)]
        Slot = s.found.get_type()

        @update
        def up_found() -> None:
            s.meets @= (s.doing == MERGING) & s.found.valid
            s.inserts @= (s.doing == MERGING) & ~s.found.valid
            s.adds @= s.meets & (s.found.col == s.element.col)

        @update
        def up_write() -> None:
            frees = (s.doing == CLEARING) | ((s.doing == WALKING) & s.emptying)
            s.slots.writes @= frees | s.inserts | s.adds | (s.doing == REPLACING)
            earlier = s.latest[s.failed_parity] if s.inserts else s.found.earlier
            s.slots.word @= Slot(~frees, s.element.col, s.element.value, earlier)

        if s.slots.is_split:

            @update
            def up_clear() -> None:
                s.slots.clears @= s.doing == CLEARING

    def add_probing(s, shape: RowShape) -> None:
        """Steps grow by one from a jump, and wrap around. `failed_col` is the largest column so far."""
        half, slots, limit_bits = shape.bank_half, 2 * shape.bank_half, shape.column_bits + 1
        slot_bits, last_of_whole, last_of_half = (
            bits_for(slots - 1),
            min(PROBES, slots) - 1,
            min(PROBES, half) - 1,
        )
        sum_bits = slot_bits + 1
        Sum = mk_bits(sum_bits)
        s.probes = Wire(bits_for(last_of_whole))
        s.misses = Wire()
        s.displaces = Wire()
        s.is_larger = Wire()
        s.largest_slot = Wire(slot_bits)
        s.stepped = Wire(slot_bits)
        s.hashed = shape.hooks.jump_of(shape.sizes)
        s.hashed.col //= s.element.col

        @update
        def up_probe() -> None:
            is_wanted = zext(s.element.col, limit_bits) < s.limit[s.failed_parity]
            is_last = s.probes == last_of_whole if s.whole else s.probes == last_of_half
            s.misses @= s.meets & ~s.adds & is_wanted
            s.is_larger @= s.found.col > s.failed_col
            s.collides @= s.misses & ~is_last
            s.displaces @= s.misses & is_last & (s.is_larger | (s.failed_col != s.element.col))
            ahead = zext(s.slot, sum_bits) + zext(s.probes, sum_bits) + 1 + zext(s.hashed.jump, sum_bits)
            if ahead >= (Sum(slots) if s.whole | s.element.parity else Sum(half)):
                ahead = ahead - (Sum(slots) if s.whole else Sum(half))
            s.stepped @= trunc(ahead, slot_bits)

        @update_ff
        def up_largest() -> None:
            if s.waiting.send.val & s.waiting.send.rdy:
                s.probes <<= 0
                s.failed_col <<= s.waiting.send.msg.col
            elif s.misses:
                s.probes <<= s.probes + 1
                if s.is_larger:
                    s.failed_col <<= s.found.col
                    s.largest_slot <<= s.slot

    def add_chains(s, shape: RowShape) -> None:
        """Each slot names the one that its context filled before it, so a walk visits only those."""
        slots, limit_bits, Entry = 2 * shape.bank_half, shape.column_bits + 1, entry_type(shape.column_bits)
        s.length = [Wire(bits_for(slots)) for _ in range(CONTEXTS)]
        s.cursor = Wire(bits_for(slots - 1))
        s.left = Wire(bits_for(slots))
        s.walks = Wire()
        s.shows = Wire()

        @update
        def up_visit() -> None:
            s.stored @= s.length[s.draining]
            s.stores @= concat(s.length[1] != 0, s.length[0] != 0)
            s.walking @= (s.left != 0) | (s.doing == WALKING)
            s.meets_stale @= (s.doing == WALKING) & (zext(s.found.col, limit_bits) >= s.limit[s.draining])
            s.shows @= (s.doing == WALKING) & s.emptying & ~s.meets_stale

        @update_ff
        def up_chains() -> None:
            for c in range(CONTEXTS):
                if s.reset | (s.empties & (s.draining == c)):
                    s.length[c] <<= 0
                elif s.inserts & (s.element.parity == c):
                    s.length[c] <<= s.length[c] + 1
                    s.latest[c] <<= s.slot

        @update_ff
        def up_walk() -> None:
            if s.counts | s.empties:
                s.cursor <<= s.latest[s.draining]
            elif s.doing == WALKING:
                s.cursor <<= s.found.earlier
            if s.shows:
                s.out <<= Entry(s.found.col, s.found.value)
            s.has_out <<= ~s.reset & (s.shows | (s.has_out & ~s.take))
            if s.reset:
                s.left <<= 0
            elif s.counts | s.empties:
                s.left <<= s.stored
            elif s.walks:
                s.left <<= s.left - 1

    def add_sequence(s, shape: RowShape) -> None:
        """A free bank reads its next slot: the walk's, in every other cycle, or else a waiting element's."""
        last_slot, writes_late = s.slots.sram_words - 1, int(shape.arithmetic.adds_late)
        s.home = Home(shape)
        s.home.col //= s.waiting.send.msg.col
        s.home.parity //= s.waiting.send.msg.parity
        s.home.whole //= s.whole
        s.is_free = Wire()

        @update
        def up_next() -> None:
            is_done = (s.doing == WALKING) | ((s.doing == MERGING) & ~s.misses) | (s.fails & s.heard)
            s.is_free @= (s.doing == IDLE) | is_done
            s.walks @= s.is_free & (s.left != 0) & (s.doing != WALKING) & (~s.has_out | s.take)
            s.waiting.send.rdy @= s.is_free & ~s.walks
            s.reads @= s.walks | (s.is_free & s.waiting.send.val) | s.collides | s.displaces
            s.reads @= s.reads | (s.doing == WAITING)
            if s.is_free:
                s.next_slot @= s.cursor if s.walks else s.home.slot
            elif s.collides:
                s.next_slot @= s.stepped
            else:
                s.next_slot @= s.slot if s.is_larger | (s.doing == WAITING) else s.largest_slot

        @update_ff
        def up_doing() -> None:
            if s.reset:
                s.slot <<= last_slot
            elif s.doing == CLEARING:
                s.slot <<= s.slot - 1
            elif s.reads:
                s.slot <<= s.next_slot
            if s.reset:
                s.doing <<= CLEARING
            elif s.doing == CLEARING:
                if s.slot == 0:
                    s.doing <<= IDLE
            elif s.walks:
                s.doing <<= WALKING
            elif s.displaces:
                s.doing <<= REPLACING
            elif s.reads:
                s.doing <<= MERGING
                if (s.inserts | s.adds) & (s.home.slot == s.slot) & writes_late:
                    s.doing <<= WAITING
            elif s.is_free:
                s.doing <<= IDLE
            else:
                s.doing <<= FAILED

    def line_trace(s) -> str:
        return ".mrfw-c"[int(s.doing)]
