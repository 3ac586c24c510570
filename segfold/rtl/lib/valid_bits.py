"""Which words of a tag memory are in use, in flip-flops, so that a job can empty it in one cycle."""

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, update, update_ff, zext

from segfold.arch.layout import bits_for


class ValidBits(Component):
    """`valid` says that word `index` was marked since the last `clear`. A `mark` beside a `clear` stays."""

    def construct(s, words: int) -> None:
        s.clear = InPort()
        s.mark = InPort()
        s.index = InPort(bits_for(words - 1))
        s.valid = OutPort()

        Words = mk_bits(words)
        s.marked = Wire(Words)

        @update
        def up_valid() -> None:
            s.valid @= s.marked[s.index] & ~s.clear

        @update_ff
        def up_mark() -> None:
            if s.reset | (s.clear & ~s.mark):
                s.marked <<= 0
            elif s.mark:
                s.marked <<= (Words(0) if s.clear else s.marked) | (Words(1) << zext(s.index, words))
