"""The dealer's arbiter, which serves several PE rows in one cycle."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, update, update_ff

from segfold.arch.layout import bits_for


class FirstOnes(Component):
    """Combinational: `nth[n]` keeps only the one of `mask` that has n ones below it, if `found[n]`."""

    def construct(s, size: int, count: int) -> None:
        s.mask = InPort(size)
        s.nth = [OutPort(size) for _ in range(count)]
        s.found = OutPort(count)

        levels, top = bits_for(size - 1), size - 1
        # Bit i of over[n]: more than n ones lie at i or below.
        s.over = [Wire(size) for _ in range(count)]
        s.near = [Wire(size) for _ in range(count)]
        s.far = [Wire(size) for _ in range(count)]
        # A signal, because PyMTL3 would translate `1 << level` one bit wide.
        s.span = Wire(size)

        @update
        def up_count() -> None:
            for n in range(count):
                s.over[n] @= 0
                s.near[n] @= 0
                s.far[n] @= 0
            s.over[0] @= s.mask
            s.span @= 1
            # A prefix tree of unary sums, in which every level doubles the span of bits that are counted.
            if s.mask != 0:
                for _level in range(levels):
                    for n in range(count):
                        s.near[n] @= s.over[n]
                        s.far[n] @= s.over[n] << s.span
                        s.over[n] @= s.near[n] | s.far[n]
                        for m in range(count):
                            if m < n:
                                s.over[n] @= s.over[n] | (s.near[m] & s.far[n - m - 1])
                    s.span @= s.span << 1
            for n in range(count):
                s.nth[n] @= s.over[n] & ~(s.over[n] << 1)
                s.found[n] @= s.over[n][top]


class Turns(Component):
    """A round robin: `grant[n]` marks the n-th in turn of those `asking`, if `found[n]`.

    `used` marks the first few grants. The next cycle's turn begins after the last of them.
    """

    def construct(s, size: int, count: int) -> None:
        s.asking = InPort(size)
        s.grant = [OutPort(size) for _ in range(count)]
        s.found = OutPort(count)
        s.used = InPort(count)

        both = 2 * size
        s.later = Wire(size)
        s.last_used = Wire(count)
        s.latest = Wire(size)
        s.ones = FirstOnes(both, count)
        s.ones.found //= s.found

        @update
        def up_order() -> None:
            s.ones.mask @= concat(s.asking & ~s.later, s.asking & s.later)

        @update
        def up_grant() -> None:
            for n in range(count):
                s.grant[n] @= s.ones.nth[n][0:size] | s.ones.nth[n][size:both]

        @update
        def up_latest() -> None:
            s.last_used @= s.used & ~(s.used >> 1)
            s.latest @= 0
            for n in range(count):
                if s.last_used[n]:
                    s.latest @= s.latest | s.grant[n]

        @update_ff
        def up_turn() -> None:
            if s.reset:
                s.later <<= 0
            elif s.used[0]:
                s.later <<= ~(s.latest | (s.latest - 1))

    def line_trace(s) -> str:
        return f"{s.later}"
