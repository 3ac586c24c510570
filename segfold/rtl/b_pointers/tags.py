"""The tags of one bank of the pointer buffer."""

from pymtl3 import Component, InPort, OutPort, Wire, b1, concat, trunc, update, update_ff, zext

from segfold.arch import sizes
from segfold.arch.layout import bits_for
from segfold.config.schema import Config
from segfold.rtl.b_pointers.geometry import PointerGeometry
from segfold.rtl.lib.fields import add_fields
from segfold.rtl.lib.sram import Sram
from segfold.rtl.lib.valid_bits import ValidBits


class PointerTags(Component):
    """From the cycle after `read`, the burst `number` has its `frame`, and may have `missed`.

    That frame `is_taken` if it holds any burst.
    `check` then gives it the frame, and from the next cycle it is the one `checked`. A word of the SRAM holds
    several tags with their valid bits, so `clear` needs only one flip-flop for them all.
    """

    def construct(s, config: Config) -> None:
        shape, group = PointerGeometry(config), sizes.pointer_tag_group(config)
        number_bits, frame_bits, words = shape.number_bits, shape.frame_bits, shape.bank_frames // group
        frame_mask, tag_shift = shape.bank_frames - 1, shape.bank_frames.bit_length() - 1
        word_mask, word_shift, index_bits = words - 1, words.bit_length() - 1, bits_for(words - 1)
        tag_bits = max(1, number_bits - tag_shift)
        entry_bits = tag_bits + 1
        s.clear = InPort()
        s.read = InPort()
        s.number = InPort(number_bits)
        s.frame = OutPort(frame_bits)
        s.missed = OutPort()
        s.is_taken = OutPort()
        s.check = InPort()
        s.checked = OutPort(number_bits)

        s.index = Wire(index_bits)
        s.sram = Sram(group * entry_bits, words)
        s.sram.read_address //= s.index
        s.in_use = ValidBits(words)
        s.in_use.clear //= s.clear
        s.in_use.mark //= s.read
        s.in_use.index //= s.index
        s.probed = Wire(number_bits)
        s.blank = Wire()
        # The word of the lookup before may not be written yet, so one in the same word takes this copy.
        s.same_word, s.latest = Wire(), Wire(group * entry_bits)
        s.word, s.new_word = Wire(group * entry_bits), Wire(group * entry_bits)
        s.sram.write_data //= s.new_word
        add_fields(s, "old_entry", s.word, entry_bits)
        add_fields(s, "new_entry", s.new_word, entry_bits)

        @update
        def up_index() -> None:
            s.index @= trunc(zext(s.number, 32) & word_mask, index_bits)

        @update
        def up_access() -> None:
            s.sram.read @= s.read & s.in_use.valid & (s.index != s.sram.write_address)
            s.sram.write @= s.check & s.missed

        @update
        def up_word() -> None:
            s.frame @= trunc(zext(s.probed, 32) & frame_mask, frame_bits)
            s.sram.write_address @= trunc(zext(s.probed, 32) & word_mask, index_bits)
            s.word @= s.latest if s.same_word else s.sram.read_data
            if s.blank:
                s.word @= 0

        @update
        def up_compare() -> None:
            entry = concat(b1(1), trunc(zext(s.probed, 32) >> tag_shift, tag_bits))
            s.missed @= 0
            s.is_taken @= 0
            for e in range(group):
                is_frame = zext(s.frame, 32) >> word_shift == e
                s.missed @= s.missed | (is_frame & (s.old_entry[e] != entry))
                s.is_taken @= s.is_taken | (is_frame & s.old_entry[e][tag_bits])
                s.new_entry[e] @= entry if is_frame else s.old_entry[e]

        @update_ff
        def up_state() -> None:
            if s.read:
                s.probed <<= s.number
                s.blank <<= ~s.in_use.valid
                s.same_word <<= s.index == s.sram.write_address
            if s.check:
                s.latest <<= s.new_word
                s.checked <<= s.probed
