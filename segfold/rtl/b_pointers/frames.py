"""The data of the pointer buffer: banks of frames, and the crossbar from them to the PE rows."""

from pymtl3 import Component, InPort, OutPort, Wire, trunc, update, zext

from segfold.arch.layout import BURST_WORDS, ELEMENT_ADDRESS_BITS
from segfold.arch.messages import Messages
from segfold.config.schema import Config
from segfold.rtl.b_pointers.geometry import PLACE_BITS, PointerGeometry
from segfold.rtl.lib.sram import Sram

PAIRS = BURST_WORDS // 2


class PointerFrames(Component):
    """A bank can `write` the pointers of `burst` to its `frame`, or `read` that. B is at `first_element`.

    In the cycle after a read, each PE row gets the `base` of the frame that its `answer` names, and the
    offsets of that place and the next. One is `even` and one `odd`, which halves the crossbar.
    """

    def construct(s, config: Config) -> None:
        shape, rows, banks = PointerGeometry(config), config.array.rows, config.pointer_banks
        offset_bits, word_bits = shape.offset_bits, ELEMENT_ADDRESS_BITS + sum(shape.offset_widths)
        s.first_element = InPort(ELEMENT_ADDRESS_BITS)
        s.burst = InPort(Messages(config).Burst)
        s.write, s.read = InPort(banks), InPort(banks)
        s.frame = [InPort(shape.frame_bits) for _ in range(banks)]
        s.answer = [InPort(shape.Lookup) for _ in range(rows)]
        s.base = [OutPort(ELEMENT_ADDRESS_BITS) for _ in range(rows)]
        s.even = [OutPort(offset_bits) for _ in range(rows)]
        s.odd = [OutPort(offset_bits) for _ in range(rows)]

        s.banks = [Sram(word_bits, shape.bank_frames) for _ in range(banks)]
        s.fill, s.fill_base = Wire(word_bits), Wire(ELEMENT_ADDRESS_BITS)
        s.fill_offset = [Wire(offset_bits) for _ in range(BURST_WORDS)]
        s.bases = [Wire(ELEMENT_ADDRESS_BITS) for _ in range(banks)]
        s.evens = [[Wire(offset_bits) for _ in range(PAIRS)] for _ in range(banks)]
        s.odds = [[Wire(offset_bits) for _ in range(PAIRS)] for _ in range(banks)]

        s.fill[0:ELEMENT_ADDRESS_BITS] //= s.fill_base
        for b, bank in enumerate(s.banks):
            bank.write //= s.write[b]
            bank.write_address //= s.frame[b]
            bank.write_data //= s.fill
            bank.read //= s.read[b]
            bank.read_address //= s.frame[b]
            s.bases[b] //= bank.read_data[0:ELEMENT_ADDRESS_BITS]
            s.evens[b][0] //= 0
        low = ELEMENT_ADDRESS_BITS
        for place, width in enumerate(shape.offset_widths, 1):
            s.fill[low : low + width] //= s.fill_offset[place][0:width]
            for b, bank in enumerate(s.banks):
                offset = (s.odds if place % 2 else s.evens)[b][place // 2]
                offset[0:width] //= bank.read_data[low : low + width]
                if width < offset_bits:
                    offset[width:offset_bits] //= 0
            low += width

        @update
        def up_fill() -> None:
            s.fill_base @= s.first_element + trunc(s.burst.words[0], ELEMENT_ADDRESS_BITS)
            for place in range(BURST_WORDS):
                s.fill_offset[place] @= trunc(s.burst.words[place] - s.burst.words[0], offset_bits)

        @update
        def up_crossbar() -> None:
            for r in range(rows):
                pair = s.answer[r].place[1:PLACE_BITS]
                next_pair = pair + zext(s.answer[r].place[0], 2)
                s.base[r] @= s.bases[s.answer[r].bank]
                s.odd[r] @= s.odds[s.answer[r].bank][pair]
                s.even[r] @= s.evens[s.answer[r].bank][next_pair]
