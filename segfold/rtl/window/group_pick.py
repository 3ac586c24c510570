"""One lane's step of the scan for whole groups, on masks over the window's ages."""

from math import gcd

from pymtl3 import Bits1, Component, InPort, OutPort, Wire, mk_bits, update

_LARGEST_BLOCK = 4


class GroupPick(Component):
    """Picks the oldest of the `candidates`, and leaves to the next lane those that can go beside it.

    In, per age: its `group` of PE rows, and the younger ages that are `apart` from that.
    Out: `pick`, `used` and `from_gap` as of WholeGroups, the pick's `rows`, and the candidates `left`.

    The lanes are in series, so there is no time to find the pick and then read `apart`. Each block of a few
    ages reads that of its own oldest candidate, while the oldest block with a candidate is being found.
    """

    def construct(s, rows: int, size: int) -> None:
        s.candidates = InPort(size)
        s.group = [InPort(rows) for _ in range(size)]
        s.apart = [InPort(size) for _ in range(size)]
        s.pick = OutPort(size)
        s.used = OutPort()
        s.from_gap = OutPort(size)
        s.rows = OutPort(rows)
        s.left = OutPort(size)

        block = gcd(size, _LARGEST_BLOCK)
        blocks = size // block
        Ages, Rows = mk_bits(size), mk_bits(rows)
        s.has_candidate = Wire(blocks)
        s.none_older = Wire(blocks)
        s.first_in_block = Wire(size)

        @update
        def up_find() -> None:
            s.has_candidate @= 0
            for b in range(blocks):
                s.none_older[b] @= s.has_candidate == 0
                seen = Bits1(0)
                for i in range(block):
                    s.first_in_block[b * block + i] @= s.candidates[b * block + i] & ~seen
                    seen = seen | s.candidates[b * block + i]
                    s.pick[b * block + i] @= s.first_in_block[b * block + i] & s.none_older[b]
                    s.from_gap[b * block + i] @= seen | ~s.none_older[b]
                s.has_candidate[b] @= seen
            s.used @= s.has_candidate != 0

        @update
        def up_read() -> None:
            beside = Ages(0)
            s.rows @= 0
            for b in range(blocks):
                apart = Ages(0)
                group = Rows(0)
                for i in range(block):
                    apart = apart | (s.apart[b * block + i] if s.first_in_block[b * block + i] else 0)
                    group = group | (s.group[b * block + i] if s.first_in_block[b * block + i] else 0)
                beside = beside | (apart if s.none_older[b] else 0)
                s.rows @= s.rows | (group if s.none_older[b] else 0)
            s.left @= s.candidates & beside
