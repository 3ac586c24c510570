"""A PE: its FIFO of products, its merger and its adder."""

from pymtl3 import Bits2, Component, InPort, OutPort, Wire, concat, connect, sext, update, update_ff

from segfold.arch.sizes import CONTEXTS, SIDES
from segfold.arch.unit_messages import PeRequest, PeResponse
from segfold.config.schema import Config
from segfold.rtl.array.accumulator import DirectAccumulator, TwinAccumulator
from segfold.rtl.array.arithmetic import Arithmetic, arithmetic_of
from segfold.rtl.array.element import ElementQueue, element_type, entry_type
from segfold.rtl.array.unit import Unit

# A PE hears from the left, and from one side more: the right, or in the last column above and below.
FROM_LEFT, FROM_BEYOND = range(SIDES)


class Pe(Component):
    """Holds one entry for each of two contexts, and merges one element a cycle into them.

    `push` queues (`col`, `product`) for the context `filling`, unless the FIFO is `full`. `arrives[side]`
    brings `link[side]` from a neighbour, ahead of the FIFO. What the merger lets go is `forwarded` from the
    next cycle, when `forwards` is high. While the path `stalls`, the PE only takes pushes.

    For the context `filling`: it `has_key`, the column held, and `changed` says that this is new.
    For the context `draining`: `holds` and `entry` show what `take` removes, and what an idle PE forwards if
    it `evicts`. `busy` marks the contexts with an element on its way here, and a PE that is not `in_use` can
    change hands. `passed`, `shifted` and `kept` tell what the last cycle did.
    """

    def construct(s, arithmetic: Arithmetic, column_bits: int, fifo_depth: int) -> None:
        Entry, Element = entry_type(column_bits), element_type(column_bits)
        s.filling = InPort()
        s.draining = InPort()
        s.stalls = InPort()
        s.push = InPort()
        s.col = InPort(column_bits)
        s.product = InPort(arithmetic.product_bits)
        s.full = OutPort()
        s.arrives = InPort(SIDES)
        s.link = [InPort(Element) for _ in range(SIDES)]
        s.forwards = OutPort()
        s.forwarded = OutPort(Element)
        s.has_key = OutPort()
        s.key = OutPort(column_bits)
        s.changed = OutPort()
        s.take = InPort()
        s.evicts = InPort()
        s.holds = OutPort()
        s.entry = OutPort(Entry)
        s.busy = OutPort(CONTEXTS)
        s.in_use = OutPort()
        s.passed = OutPort()
        s.shifted = OutPort()
        s.kept = OutPort()

        s.fifo = ElementQueue(column_bits, arithmetic.product_bits, fifo_depth)
        s.fifo.recv.val //= s.push
        s.fifo.recv.msg.parity //= s.filling
        s.fifo.recv.msg.col //= s.col
        s.fifo.recv.msg.value //= s.product

        s.even = Wire(Entry)
        s.odd = Wire(Entry)
        for name, entry in (("even", s.even), ("odd", s.odd)):
            for part in ("col", "value"):
                setattr(s, f"{name}_{part}", Wire(getattr(entry, part).get_type()))
                connect(getattr(s, f"{name}_{part}"), getattr(entry, part))
        s.occupied = Wire(CONTEXTS)
        s.has_element = Wire()
        s.element = Wire(Element)
        s.parity = Wire()
        s.last_parity = Wire()
        s.held = Wire(Entry)
        s.meets = Wire()
        s.passes = Wire()
        s.shifts = Wire()
        s.keeps = Wire()
        s.empties = Wire()
        s.takes_place = Wire(CONTEXTS)
        s.sums = (TwinAccumulator if arithmetic.adds_late else DirectAccumulator)(arithmetic, column_bits)
        s.sums.element //= s.element
        s.sums.value[0] //= s.even.value
        s.sums.value[1] //= s.odd.value
        s.sums.stalls //= s.stalls
        s.sums.passes //= s.passes
        s.sums.shifts //= s.shifts

        @update
        def up_status() -> None:
            s.full @= ~s.fifo.recv.rdy
            s.has_key @= s.occupied[s.filling]
            s.key @= s.odd.col if s.filling else s.even.col
            s.changed @= (s.kept | s.shifted) & (s.last_parity == s.filling)
            s.holds @= s.occupied[s.draining]
            s.entry @= s.odd if s.draining else s.even
            s.busy @= s.fifo.contexts | s.sums.busy
            if s.forwards:
                s.busy @= s.busy | concat(s.forwarded.parity, ~s.forwarded.parity)

        @update
        def up_choose() -> None:
            s.has_element @= (s.arrives != 0) | s.fifo.send.val
            s.in_use @= s.has_element | (s.busy != 0) | (s.occupied != 0)
            if s.arrives[FROM_LEFT]:
                s.element @= s.link[FROM_LEFT]
            elif s.arrives[FROM_BEYOND]:
                s.element @= s.link[FROM_BEYOND]
            else:
                s.element @= Element(
                    s.fifo.send.msg.parity, s.fifo.send.msg.col, sext(s.fifo.send.msg.value, 32)
                )
            s.parity @= s.element.parity if s.has_element else s.draining
            s.held @= s.odd if s.parity else s.even
            s.meets @= s.has_element & s.occupied[s.parity]

        # A stall is known late in the cycle, so it only holds the registers.
        @update
        def up_advance() -> None:
            s.fifo.send.rdy @= ~s.stalls & (s.arrives == 0)
            s.keeps @= ~s.stalls & s.has_element & ~s.meets
            s.passes @= ~s.stalls & s.meets & (s.element.col > s.held.col)
            s.shifts @= ~s.stalls & s.meets & (s.element.col < s.held.col)
            s.sums.adds @= ~s.stalls & s.meets & (s.element.col == s.held.col)
            s.empties @= ~s.stalls & ~s.has_element & s.evicts & s.holds & (s.sums.busy == 0)
            s.takes_place @= concat(s.parity, ~s.parity) if s.keeps | s.shifts else Bits2(0)

        # An entry that is pushed on takes the sum that is on its way to it.
        @update_ff
        def up_merge() -> None:
            if s.passes:
                s.forwarded <<= s.element
            elif s.sums.strays:
                s.forwarded <<= s.sums.twin
            elif s.shifts | s.empties:
                s.forwarded <<= Element(s.parity, s.held.col, s.sums.sum if s.sums.follows else s.held.value)
            if s.takes_place[0]:
                s.even_col <<= s.element.col
            if s.takes_place[1]:
                s.odd_col <<= s.element.col
            if s.takes_place[0] | s.sums.lands[0]:
                s.even_value <<= s.element.value if s.takes_place[0] else s.sums.sum
            if s.takes_place[1] | s.sums.lands[1]:
                s.odd_value <<= s.element.value if s.takes_place[1] else s.sums.sum

        @update_ff
        def up_flags() -> None:
            s.last_parity <<= s.parity
            if s.reset:
                s.forwards <<= 0
                s.passed <<= 0
                s.shifted <<= 0
                s.kept <<= 0
                s.occupied <<= 0
            else:
                if ~s.stalls:
                    s.forwards <<= s.passes | s.shifts | s.empties | s.sums.strays
                s.passed <<= s.passes | s.sums.strays
                s.shifted <<= s.shifts
                s.kept <<= s.keeps
                s.occupied <<= (s.occupied | s.takes_place) & ~(
                    concat(s.draining, ~s.draining) if s.take | s.empties else Bits2(0)
                )

    def line_trace(s) -> str:
        return "s" if s.shifted else ">" if s.forwards else "+" if s.kept else "o" if s.occupied else "."


class PeRTL(Unit):
    """A PE at the end of a path."""

    def construct(s, config: Config) -> None:
        s.add_streams(PeRequest, PeResponse, config)
        request, Element = s.recv.msg, element_type(config.array.column_bits)
        s.unit = Pe(arithmetic_of(config.datatype), config.array.column_bits, config.array.fifo_depth)
        s.unit.filling //= request.parity
        s.unit.draining //= request.parity
        s.unit.col //= request.col
        s.unit.product //= request.product[0 : config.datatype.product_bits]

        @update
        def up_request() -> None:
            s.unit.stalls @= s.unit.forwards & ~s.responses.recv.rdy
            is_busy = s.unit.busy[1] if s.recv.msg.parity else s.unit.busy[0]
            waits = ((s.recv.msg.arrives != 0) & s.unit.stalls) | (s.recv.msg.pushes & s.unit.full)
            if s.recv.msg.drains:
                waits = is_busy | s.unit.forwards | ~s.responses.recv.rdy
            elif s.recv.msg.evicts:
                waits = s.unit.busy != 0
            s.recv.rdy @= s.recv.val & ~waits
            s.unit.push @= s.recv.rdy & s.recv.msg.pushes
            s.unit.take @= s.recv.rdy & s.recv.msg.drains
            s.unit.evicts @= s.recv.val & s.recv.msg.evicts
            s.unit.arrives[FROM_LEFT] @= s.recv.rdy & s.recv.msg.arrives[FROM_LEFT]
            s.unit.arrives[FROM_BEYOND] @= s.recv.rdy & s.recv.msg.arrives[FROM_BEYOND]
            for side in range(SIDES):
                s.unit.link[side] @= Element(0, 0, 0)
                if s.unit.arrives[side]:
                    s.unit.link[side] @= Element(
                        s.recv.msg.parity, s.recv.msg.link_col, s.recv.msg.link_value
                    )

        @update
        def up_response() -> None:
            s.responses.recv.val @= s.unit.forwards | (s.unit.take & s.unit.holds)
            s.responses.recv.msg.drained @= s.unit.take
            s.responses.recv.msg.parity @= s.recv.msg.parity if s.unit.take else s.unit.forwarded.parity
            s.responses.recv.msg.col @= s.unit.entry.col if s.unit.take else s.unit.forwarded.col
            s.responses.recv.msg.value @= s.unit.entry.value if s.unit.take else s.unit.forwarded.value
