"""Which PE rows the banks of the pointer buffer serve in a cycle."""

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, trunc, update, update_ff

from segfold.config.schema import Config
from segfold.rtl.b_pointers.geometry import PointerGeometry


class PointerArbiter(Component):
    """Each bank serves the first `ready` row in turn that wants it, and all that want the same `burst`.

    Those rows are `served`, by the banks that are `used`, each for its `number`. `advance` moves the turn.
    """

    def construct(s, config: Config) -> None:
        shape, rows, banks = PointerGeometry(config), config.array.rows, config.pointer_banks
        bank_bits, burst_bits, all_rows = shape.bank_bits, shape.burst_bits, (1 << rows) - 1
        Number = mk_bits(shape.number_bits)
        s.ready = InPort(rows)
        s.burst = [InPort(burst_bits) for _ in range(rows)]
        s.advance = InPort()
        s.served = OutPort(rows)
        s.used = OutPort(banks)
        s.number = [OutPort(Number) for _ in range(banks)]

        s.from_turn, s.next_turn = Wire(rows), Wire(rows)
        # Bit j of row i: j wants the same bank and has its turn before i, and j wants the same burst.
        s.rivals = [Wire(rows) for _ in range(rows)]
        s.alike = [Wire(rows) for _ in range(rows)]
        s.same_bank, s.same_burst, s.j_first = Wire(), Wire(), Wire()
        s.wins = Wire(rows)

        # Every pair is compared while the banks choose, so `served` need not wait for `number`.
        @update
        def up_compare() -> None:
            s.same_bank @= 0
            s.same_burst @= 0
            s.j_first @= 0
            for i in range(rows):
                s.rivals[i] @= 0
                s.alike[i] @= 0
                s.alike[i][i] @= 1
            for i in range(rows):
                for j in range(rows):
                    if j < i:
                        s.same_bank @= trunc(s.burst[i], bank_bits) == trunc(s.burst[j], bank_bits)
                        s.same_burst @= s.burst[i] == s.burst[j]
                        s.j_first @= s.from_turn[j] | ~s.from_turn[i]
                        s.rivals[i][j] @= s.same_bank & s.j_first
                        s.rivals[j][i] @= s.same_bank & ~s.j_first
                        s.alike[i][j] @= s.same_burst
                        s.alike[j][i] @= s.same_burst

        @update
        def up_choose() -> None:
            for r in range(rows):
                s.wins[r] @= s.ready[r] & ((s.rivals[r] & s.ready) == 0)
            for r in range(rows):
                s.served[r] @= s.ready[r] & ((s.alike[r] & s.wins) != 0)
            for b in range(banks):
                s.used[b] @= 0
                s.number[b] @= 0
                for r in range(rows):
                    here = trunc(s.burst[r], bank_bits) == b
                    s.used[b] @= s.used[b] | (here & s.ready[r])
                    number = s.burst[r][bank_bits:burst_bits] if here & s.wins[r] else Number(0)
                    s.number[b] @= s.number[b] | number

        @update
        def up_next_turn() -> None:
            s.next_turn @= s.from_turn << 1

        @update_ff
        def up_turn() -> None:
            if s.reset | (s.advance & (s.next_turn == 0)):
                s.from_turn <<= all_rows
            elif s.advance:
                s.from_turn <<= s.next_turn
