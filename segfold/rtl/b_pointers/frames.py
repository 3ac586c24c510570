"""The data of the pointer buffer: banks of frames, and the crossbar from them to the PE rows."""

from pymtl3 import Component, InPort, OutPort, Wire, trunc, update, update_ff, zext

from segfold.arch.layout import BURST_WORDS, ELEMENT_ADDRESS_BITS
from segfold.arch.messages import Messages
from segfold.config.schema import Config
from segfold.rtl.b_pointers.geometry import PLACE_BITS, PointerGeometry
from segfold.rtl.lib.sram import Sram

PAIRS = BURST_WORDS // 2


class PointerFill(Component):
    """`word` is the frame that holds the burst `from_cache` or `from_dram`, with B at `first_element`."""

    def construct(s, config: Config) -> None:
        shape, Burst = PointerGeometry(config), Messages(config).Burst
        offset_bits = shape.offset_bits
        s.first_element = InPort(ELEMENT_ADDRESS_BITS)
        s.gathers = InPort()
        s.from_cache, s.from_dram = InPort(Burst), InPort(Burst)
        s.word = OutPort(shape.word_bits)

        s.burst = Wire(Burst)
        s.base = Wire(ELEMENT_ADDRESS_BITS)
        s.offset = [Wire(offset_bits) for _ in range(BURST_WORDS)]
        s.word[0:ELEMENT_ADDRESS_BITS] //= s.base
        for place, low, width in shape.offset_fields:
            s.word[low : low + width] //= s.offset[place][0:width]

        @update
        def up_fill() -> None:
            s.burst @= s.from_cache if s.gathers else s.from_dram
            s.base @= s.first_element + trunc(s.burst.words[0], ELEMENT_ADDRESS_BITS)
            for place in range(BURST_WORDS):
                s.offset[place] @= trunc(s.burst.words[place] - s.burst.words[0], offset_bits)


class PointerFrames(Component):
    """A bank can `write` a burst to its `frame`, or `read` that. B is at `first_element`.

    The burst is `from_dram` or, if the batch `gathers`, `from_cache` for the bank's group.
    In the cycle after either, each PE row gets the `base` of the frame that its `answer` names, and the
    offsets of that place and the next. One is `even` and one `odd`, which halves the crossbar.
    """

    def construct(s, config: Config) -> None:
        shape, rows, banks = PointerGeometry(config), config.array.rows, config.pointer_banks
        offset_bits, word_bits, groups = shape.offset_bits, shape.word_bits, max(1, config.pointer_lanes)
        Burst = Messages(config).Burst
        s.first_element = InPort(ELEMENT_ADDRESS_BITS)
        s.gathers = InPort()
        s.from_cache = [InPort(Burst) for _ in range(groups)]
        s.from_dram = InPort(Burst)
        s.write, s.read = InPort(banks), InPort(banks)
        s.frame = [InPort(shape.frame_bits) for _ in range(banks)]
        s.answer = [InPort(shape.Lookup) for _ in range(rows)]
        s.base = [OutPort(ELEMENT_ADDRESS_BITS) for _ in range(rows)]
        s.even = [OutPort(offset_bits) for _ in range(rows)]
        s.odd = [OutPort(offset_bits) for _ in range(rows)]

        s.banks = [Sram(word_bits, shape.bank_frames) for _ in range(banks)]
        s.fills = [PointerFill(config) for _ in range(groups)]
        # A bank that was `just_filled` from the cache could not be read, so a copy stands in for its word.
        s.just_filled = Wire(banks)
        s.copy = [Wire(word_bits) for _ in range(groups)]
        s.stand_in = [Wire(word_bits) for _ in range(banks)]
        s.word = [Wire(word_bits) for _ in range(banks)]
        s.bases = [Wire(ELEMENT_ADDRESS_BITS) for _ in range(banks)]
        s.evens = [[Wire(offset_bits) for _ in range(PAIRS)] for _ in range(banks)]
        s.odds = [[Wire(offset_bits) for _ in range(PAIRS)] for _ in range(banks)]

        for group, fill in enumerate(s.fills):
            fill.first_element //= s.first_element
            fill.gathers //= s.gathers
            fill.from_cache //= s.from_cache[group]
            fill.from_dram //= s.from_dram
        for b, bank in enumerate(s.banks):
            bank.write //= s.write[b]
            bank.write_address //= s.frame[b]
            bank.write_data //= s.fills[b % groups].word
            s.stand_in[b] //= s.copy[b % groups]
            bank.read //= s.read[b]
            bank.read_address //= s.frame[b]
            s.bases[b] //= s.word[b][0:ELEMENT_ADDRESS_BITS]
            s.evens[b][0] //= 0
            for place, low, width in shape.offset_fields:
                offset = (s.odds if place % 2 else s.evens)[b][place // 2]
                offset[0:width] //= s.word[b][low : low + width]
                if width < offset_bits:
                    offset[width:offset_bits] //= 0

        @update_ff
        def up_copy() -> None:
            s.just_filled <<= s.write if s.gathers else 0
            for g in range(groups):
                s.copy[g] <<= s.fills[g].word

        @update
        def up_words() -> None:
            for b in range(banks):
                s.word[b] @= s.stand_in[b] if s.just_filled[b] else s.banks[b].read_data

        @update
        def up_crossbar() -> None:
            for r in range(rows):
                pair = s.answer[r].place[1:PLACE_BITS]
                next_pair = pair + zext(s.answer[r].place[0], 2)
                s.base[r] @= s.bases[s.answer[r].bank]
                s.odd[r] @= s.odds[s.answer[r].bank][pair]
                s.even[r] @= s.evens[s.answer[r].bank][next_pair]
