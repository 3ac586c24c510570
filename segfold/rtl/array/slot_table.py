"""The SRAM of a scratchpad's bank, with the adder that updates its slots."""

from pymtl3 import Bits1, Bits32, Component, InPort, OutPort, Wire, mk_bits, mk_bitstruct, update, update_ff

from segfold.arch import sizes
from segfold.arch.layout import bits_for
from segfold.rtl.array.arithmetic import Arithmetic, add_adder
from segfold.rtl.array.split_sram import SplitSram
from segfold.rtl.lib.sram import Sram


class SlotTable(Component):
    """What a cycle `reads` at `next_slot` is `found` in the next.

    A cycle that `writes` puts `word` into `slot`. If it `adds`, the value `found` is added to that.
    With an adder of two cycles this happens a cycle later, so a read beside the write finds the old word.
    A table that `is_split` into several SRAMs writes the same word of each while it `clears`.
    """

    def construct(s, arithmetic: Arithmetic, column_bits: int, slots: int) -> None:
        Address = mk_bits(bits_for(slots - 1))
        fields = {"valid": Bits1, "col": mk_bits(column_bits), "value": Bits32, "earlier": Address}
        Slot = mk_bitstruct("Slot", fields)
        s.reads = InPort()
        s.next_slot = InPort(Address)
        s.found = OutPort(Slot)
        s.writes = InPort()
        s.adds = InPort()
        s.slot = InPort(Address)
        s.word = InPort(Slot)

        s.sram_words = min(slots, sizes.BANK_SRAM_WORDS)
        s.is_split = slots > s.sram_words
        s.sram = SplitSram(Slot.nbits, slots, s.sram_words) if s.is_split else Sram(Slot.nbits, slots)
        s.sram.read_address //= s.next_slot
        # What the SRAM writes in this cycle, but for the sum.
        s.due = Wire(Slot)
        s.due_adds = Wire()
        s.sum = Wire(32)
        s.updated = Wire(Slot)
        s.bypass = Wire(Slot)
        s.bypassing = Wire()
        add_adder(s, arithmetic)
        s.adder.a //= s.found.value
        s.adder.b //= s.word.value
        if arithmetic.adds_late:
            s.write_later()
        else:
            s.write_at_once()
        if s.is_split:
            s.add_split_access(writes_later=arithmetic.adds_late)
        else:
            s.add_access()

        @update
        def up_found() -> None:
            if s.bypassing:
                s.found @= s.bypass
            else:
                s.found @= s.sram.read_data

        @update
        def up_write() -> None:
            s.updated @= Slot(s.due.valid, s.due.col, s.sum if s.due_adds else s.due.value, s.due.earlier)
            s.sram.write_data @= s.updated

        # The bypass is loaded by every write, as it is known late whether a read needs it.
        @update_ff
        def up_bypass() -> None:
            s.bypassing <<= s.reads & ~s.sram.read
            if s.sram.write:
                s.bypass <<= s.updated

    def add_access(s) -> None:
        @update
        def up_read() -> None:
            s.sram.read @= s.reads & ~(s.sram.write & (s.next_slot == s.sram.write_address))

    def add_split_access(s, writes_later: bool) -> None:
        s.clears = InPort()

        # A read can meet only the last write that clears, and every slot is then as empty as the bypass.
        @update
        def up_read() -> None:
            meets_write = s.sram.writes_all | (s.next_slot == s.sram.write_address)
            s.sram.read @= s.reads & ~(s.sram.write & meets_write)

        if writes_later:

            @update_ff
            def up_clear() -> None:
                s.sram.writes_all <<= s.clears
        else:
            s.sram.writes_all //= s.clears

    def write_at_once(s) -> None:
        s.sram.write //= s.writes
        s.sram.write_address //= s.slot
        s.due //= s.word
        s.due_adds //= s.adds

    def write_later(s) -> None:
        s.adder.en //= s.adds

        @update_ff
        def up_stage() -> None:
            s.sram.write <<= s.writes & ~s.reset
            if s.writes:
                s.sram.write_address <<= s.slot
                s.due <<= s.word
                s.due_adds <<= s.adds
