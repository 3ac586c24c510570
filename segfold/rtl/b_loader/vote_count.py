"""Many small counts side by side, in a tree without carries."""

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, update


class VoteCount(Component):
    """Bit i of `at_least[n]` says that n or more of the `votes` have bit i, for n up to `most`."""

    def construct(s, voters: int, width: int, most: int) -> None:
        Mask, marks, half = mk_bits(width), most + 1, voters // 2
        s.votes = [InPort(Mask) for _ in range(voters)]
        s.at_least = [OutPort(Mask) for _ in range(marks)]

        if voters == 1:
            s.at_least[0] //= (1 << width) - 1
            s.at_least[1] //= s.votes[0]
            for n in range(2, marks):
                s.at_least[n] //= 0
        else:
            s.low, s.high = VoteCount(half, width, most), VoteCount(voters - half, width, most)
            for inner, outer in zip(s.low.votes + s.high.votes, s.votes, strict=True):
                inner //= outer
            # PyMTL3 cannot translate a block that names the ports of a child of its own class.
            s.in_low, s.in_high = [Wire(Mask) for _ in range(marks)], [Wire(Mask) for _ in range(marks)]
            for wire, port in zip(s.in_low + s.in_high, s.low.at_least + s.high.at_least, strict=True):
                wire //= port

            @update
            def up_merge() -> None:
                for n in range(marks):
                    reached = Mask(0)
                    for part in range(marks):
                        if part <= n:
                            reached = reached | (s.in_low[part] & s.in_high[n - part])
                    s.at_least[n] @= reached
