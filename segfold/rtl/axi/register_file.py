"""The registers of segfold.arch.registers, behind the AXI4-Lite slave."""

from collections.abc import Mapping, Sequence
from typing import Any

from pymtl3 import Component, InPort, OutPort, Wire, connect, update, update_ff, zext

from segfold.arch.counters import COUNTER_BITS
from segfold.arch.registers import CONTROL, DEALING, JOB, Register
from segfold.rtl.axi.lite import WORD_ADDRESS_BITS, AxiLiteSlave
from segfold.rtl.axi.signals import LITE_SLAVE, add_signals

_UPPER_BITS = COUNTER_BITS - 32


class AxiRegisters(Component):
    """Has an output for each register of the job, and an input for each that shows something else.

    Those ports have the registers' names, in lower case. The job cannot be changed while it is `busy`.
    `start` and `abort` last one cycle, and so does `ends`, which raises the interrupt.
    """

    def construct(s, registers: Sequence[Register], constants: Mapping[str, int]) -> None:
        add_signals(s, LITE_SLAVE)
        s.busy, s.ends = InPort(), InPort()
        s.start, s.abort, s.irq = OutPort(), OutPort(), OutPort()
        s.bus = AxiLiteSlave()
        for name in LITE_SLAVE:
            connect(getattr(s, name), getattr(s.bus, name))

        s.job = [Wire(32) for _ in JOB]
        s.irq_enable, s.irq_pending, s.upper = Wire(), Wire(), Wire(_UPPER_BITS)
        s.add_writes({register.name: register.address // 4 for register in registers})
        shown = dict(constants) | {"CONTROL": 0, "IRQ_ENABLE": s.irq_enable, "IRQ_PENDING": s.irq_pending}
        for register, word in zip(JOB, s.job, strict=True):
            setattr(s, register.name.lower(), OutPort(32))
            connect(word, getattr(s, register.name.lower()))
            shown[register.name] = word
        for register in registers:
            if register.name not in shown:
                shown[register.name] = InPort(COUNTER_BITS if register.words == 2 else 32)
                setattr(s, register.name.lower(), shown[register.name])
        counters = [register.name for register in registers if register.words == 2]
        s.add_delay([shown[name] for name in counters])
        s.add_reads(registers, shown | dict(zip(counters, s.counted, strict=True)))

    def add_delay(s, counters: Sequence[Any]) -> None:
        """A counter's adders fill most of a cycle, so it is read a cycle late."""
        count = len(counters)
        s.counting = [Wire(COUNTER_BITS) for _ in counters]
        s.counted = [Wire(COUNTER_BITS) for _ in counters]
        for wire, counter in zip(s.counting, counters, strict=True):
            wire //= counter

        @update_ff
        def up_counted() -> None:
            for n in range(count):
                s.counted[n] <<= s.counting[n]

    def add_writes(s, words: Mapping[str, int]) -> None:
        control, enable, pending = (words[name] for name in ("CONTROL", "IRQ_ENABLE", "IRQ_PENDING"))
        start_bit, abort_bit, count = CONTROL.bit("START"), CONTROL.bit("ABORT"), len(JOB)
        dealing = JOB.index(DEALING)
        s.ones, s.to_job = Wire(32), Wire(count)
        s.job_words = [Wire(WORD_ADDRESS_BITS) for _ in JOB]
        for register, word in zip(JOB, s.job_words, strict=True):
            word //= words[register.name]

        @update
        def up_decode() -> None:
            s.ones @= s.bus.write_data & s.bus.write_mask
            for n in range(count):
                s.to_job[n] @= ~s.busy & (s.bus.write_word == s.job_words[n])
            commands = (s.bus.write_word == control) & ~(s.busy & s.ones[start_bit])
            s.bus.write_ok @= (
                commands | (s.to_job != 0) | (s.bus.write_word == enable) | (s.bus.write_word == pending)
            )
            s.start @= s.bus.writes & commands & s.ones[start_bit]
            s.abort @= s.bus.writes & commands & s.ones[abort_bit]

        @update_ff
        def up_write() -> None:
            for n in range(count):
                if s.reset:
                    s.job[n] <<= 0
                elif s.bus.writes & s.to_job[n]:
                    s.job[n] <<= s.ones | (s.job[n] & ~s.bus.write_mask)
            # Software that does not know this register gets free dealing, whatever ran before it.
            if s.ends:
                s.job[dealing] <<= 0
            if s.reset:
                s.irq_enable <<= 0
            elif s.bus.writes & (s.bus.write_word == enable) & s.bus.write_mask[0]:
                s.irq_enable <<= s.ones[0]
            clears = s.start | (s.bus.writes & (s.bus.write_word == pending) & s.ones[0])
            s.irq_pending <<= ~s.reset & (s.ends | (s.irq_pending & ~clears))
            s.irq <<= ~s.reset & s.irq_enable & s.irq_pending & ~clears

    def add_reads(s, registers: Sequence[Register], shown: Mapping[str, Any]) -> None:
        count = len(registers)
        s.words = [Wire(WORD_ADDRESS_BITS) for _ in registers]
        s.values = [Wire(COUNTER_BITS) for _ in registers]
        s.is_wide = Wire(count)
        for n, register in enumerate(registers):
            s.words[n] //= register.address // 4
            s.is_wide[n] //= register.words - 1
            value = shown[register.name]
            bits = COUNTER_BITS if isinstance(value, int) else value.get_type().nbits
            connect(s.values[n] if bits == COUNTER_BITS else s.values[n][0:bits], value)
            if bits < COUNTER_BITS:
                s.values[n][bits:COUNTER_BITS] //= 0
        s.lower_of, s.upper_of, s.found = Wire(count), Wire(count), Wire(COUNTER_BITS)

        @update
        def up_read() -> None:
            s.found @= 0
            for n in range(count):
                s.lower_of[n] @= s.bus.read_word == s.words[n]
                s.upper_of[n] @= s.is_wide[n] & (s.bus.read_word == s.words[n] + 1)
                s.found @= s.found | (s.values[n] if s.lower_of[n] else 0)
            s.bus.read_ok @= (s.lower_of | s.upper_of) != 0
            s.bus.read_data @= s.found[0:32] | (zext(s.upper, 32) if s.upper_of != 0 else 0)

        @update_ff
        def up_keep_upper() -> None:
            if s.reset:
                s.upper <<= 0
            elif s.bus.reads & ((s.lower_of & s.is_wide) != 0):
                s.upper <<= s.found[32:COUNTER_BITS]

    def line_trace(s) -> str:
        return str(s.bus.line_trace())
