"""How a PE adds an element to the entry of its column, once in every cycle."""

from pymtl3 import Bits2, Component, InPort, OutPort, Wire, concat, update, update_ff

from segfold.arch.sizes import CONTEXTS
from segfold.rtl.array.arithmetic import Arithmetic, add_adder
from segfold.rtl.array.element import element_type


class Accumulator(Component):
    """The PE `adds` its `element` to the entry's `value`, `passes` it on, `shifts` the entry on, or `stalls`.

    `lands` marks the context whose entry gets `sum` at the end of the cycle. If that entry is shifted, the
    sum `follows` it. `strays` asks the PE to forward `twin`. `busy` marks the contexts with a value in here.
    """

    def add_ports(s, column_bits: int) -> None:
        s.element = InPort(element_type(column_bits))
        s.value = [InPort(32) for _ in range(CONTEXTS)]
        s.adds = InPort()
        s.passes = InPort()
        s.shifts = InPort()
        s.stalls = InPort()
        s.sum = OutPort(32)
        s.lands = OutPort(CONTEXTS)
        s.follows = OutPort()
        s.strays = OutPort()
        s.twin = OutPort(element_type(column_bits))
        s.busy = OutPort(CONTEXTS)


class DirectAccumulator(Accumulator):
    """A sum lands in the same cycle."""

    def construct(s, arithmetic: Arithmetic, column_bits: int) -> None:
        s.add_ports(column_bits)
        for port in (s.follows, s.strays, s.twin, s.busy):
            port //= port.get_type()()
        add_adder(s, arithmetic)
        s.adder.b //= s.element.value

        @update
        def up_add() -> None:
            s.adder.a @= s.value[1] if s.element.parity else s.value[0]
            s.lands @= concat(s.element.parity, ~s.element.parity) if s.adds else Bits2(0)


class TwinAccumulator(Accumulator):
    """A sum lands in the next cycle, in which the entry cannot take another. A second value, its twin, does.

    The two take turns while equal elements keep coming, and are `paired` into one as soon as neither awaits a
    sum. A twin whose entry is shifted on is a stray, and leaves when the PE has nothing else to forward.
    So no element ever waits. The operands are chosen without the comparison of columns, which comes late.
    """

    def construct(s, arithmetic: Arithmetic, column_bits: int) -> None:
        s.add_ports(column_bits)
        s.has_twin = Wire()
        s.is_stray = Wire()
        s.lands_in_twin = Wire()
        s.twin_parity = Wire()
        s.twin_col = Wire(column_bits)
        s.twin_value = Wire(32)
        s.twin.parity //= s.twin_parity
        s.twin.col //= s.twin_col
        s.twin.value //= s.twin_value
        add_adder(s, arithmetic)
        s.can_pair = Wire()
        s.loses_entry = Wire()
        s.paired = Wire()
        s.adds_to_entry = Wire()
        s.adds_to_twin = Wire()
        s.parks = Wire()

        @update
        def up_status() -> None:
            s.can_pair @= s.has_twin & ~s.is_stray & ~s.lands_in_twin & ~s.lands[s.twin_parity]
            s.busy @= s.lands | (concat(s.twin_parity, ~s.twin_parity) if s.has_twin else Bits2(0))

        @update
        def up_operands() -> None:
            s.follows @= s.lands[s.element.parity]
            if_even = s.twin_value if s.lands[0] else s.value[0]
            if_odd = s.twin_value if s.lands[1] else s.value[1]
            s.adder.a @= if_odd if (s.twin_parity if s.can_pair else s.element.parity) else if_even
            s.adder.b @= s.twin_value if s.can_pair else s.element.value

        @update
        def up_decide() -> None:
            s.loses_entry @= s.shifts & (s.element.parity == s.twin_parity)
            s.paired @= s.can_pair & ~s.stalls & ~s.loses_entry
            s.adds_to_entry @= s.adds & ~s.can_pair & ~s.follows
            s.adds_to_twin @= s.adds & ~s.can_pair & s.follows & s.has_twin & ~s.is_stray
            s.parks @= s.adds & ~s.adds_to_entry & ~s.adds_to_twin
            s.strays @= s.has_twin & s.is_stray & ~s.lands_in_twin & ~s.stalls & ~s.passes & ~s.shifts
            s.adder.en @= s.paired | s.adds_to_entry | s.adds_to_twin

        @update_ff
        def up_twin() -> None:
            if s.parks:
                s.twin_parity <<= s.element.parity
                s.twin_col <<= s.element.col
            if s.parks | s.lands_in_twin:
                s.twin_value <<= s.sum if s.lands_in_twin else s.element.value
            s.is_stray <<= ~s.parks & (s.is_stray | s.loses_entry)
            s.has_twin <<= ~s.reset & (s.parks | (s.has_twin & ~s.paired & ~s.strays))
            s.lands_in_twin <<= ~s.reset & s.adds_to_twin
            if s.reset:
                s.lands <<= 0
            elif s.paired:
                s.lands <<= concat(s.twin_parity, ~s.twin_parity)
            else:
                s.lands <<= concat(s.element.parity, ~s.element.parity) if s.adds_to_entry else Bits2(0)
