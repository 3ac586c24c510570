"""The one wrapper of every large memory. Replace this module's body to use a macro."""

from pymtl3 import Component, InPort, OutPort, Wire, update_ff

from segfold.arch.layout import bits_for


class Sram(Component):
    """`depth` words of `width` bits, with one read port and one write port.

    `read_data` shows the word at `read_address` from the cycle after `read`, and holds it until the next
    `read`. The design never reads a word that it has not written, nor one that it is writing in that cycle.
    """

    def construct(s, width: int, depth: int) -> None:
        s.read = InPort()
        s.read_address = InPort(bits_for(depth - 1))
        s.read_data = OutPort(width)
        s.write = InPort()
        s.write_address = InPort(bits_for(depth - 1))
        s.write_data = InPort(width)

        s.words = [Wire(width) for _ in range(depth)]

        @update_ff
        def up_access() -> None:
            if s.read:
                s.read_data <<= s.words[s.read_address]
            if s.write:
                s.words[s.write_address] <<= s.write_data

    def line_trace(s) -> str:
        return ("r" if s.read else ".") + ("w" if s.write else ".")
