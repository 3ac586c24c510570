"""One memory made of several SRAMs, so that it can be cleared in the time that one of them takes."""

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, update, update_ff, zext

from segfold.arch.layout import bits_for
from segfold.rtl.lib.sram import Sram


class SplitSram(Component):
    """Has the ports of `Sram`. Its parts have `part_depth` words, a power of two, and the last has the rest.

    With `writes_all`, a write to a word of the first part goes to that word of every part.
    """

    def construct(s, width: int, depth: int, part_depth: int) -> None:
        address_bits, word_bits = bits_for(depth - 1), bits_for(part_depth - 1)
        s.read = InPort()
        s.read_address = InPort(address_bits)
        s.read_data = OutPort(width)
        s.write = InPort()
        s.writes_all = InPort()
        s.write_address = InPort(address_bits)
        s.write_data = InPort(width)

        depths = [min(part_depth, depth - first) for first in range(0, depth, part_depth)]
        count, last_depth = len(depths), mk_bits(address_bits)(depths[-1])
        Parts = mk_bits(count)
        every_part, full_parts = ~Parts(0), ~Parts(0) >> 1
        s.reading, s.writing, s.was_read = Wire(Parts), Wire(Parts), Wire(Parts)
        s.words = [Wire(width) for _ in depths]
        for n, words in enumerate(depths):
            part = Sram(width, words)
            setattr(s, f"part{n}", part)
            part.read //= s.reading[n]
            part.read_address //= s.read_address[0 : bits_for(words - 1)]
            part.read_data //= s.words[n]
            part.write //= s.writing[n]
            part.write_address //= s.write_address[0 : bits_for(words - 1)]
            part.write_data //= s.write_data

        @update
        def up_decode() -> None:
            s.reading @= zext(s.read, count) << zext(s.read_address[word_bits:address_bits], count)
            s.writing @= zext(s.write, count) << zext(s.write_address[word_bits:address_bits], count)
            if s.write & s.writes_all:
                s.writing @= every_part if s.write_address < last_depth else full_parts

        @update_ff
        def up_was_read() -> None:
            if s.read:
                s.was_read <<= s.reading

        @update
        def up_read_data() -> None:
            s.read_data @= 0
            for n in range(count):
                s.read_data @= s.read_data | (s.words[n] if s.was_read[n] else 0)

    def line_trace(s) -> str:
        return ("r" if s.read else ".") + ("w" if s.write else ".")
