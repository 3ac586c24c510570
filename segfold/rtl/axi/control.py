"""The course of a job, from START to DONE."""

from pymtl3 import Bits3, Component, InPort, OutPort, Wire, connect, update, update_ff, zext

from segfold.arch.counters import COUNTER_BITS
from segfold.arch.layout import LINE_ADDRESS_BITS
from segfold.arch.registers import STATUS

IDLE, CHECKING, OFFERING, RUNNING, DRAINING = map(Bits3, range(5))


class AxiControl(Component):
    """Resets the core while the job is checked, runs it, and then waits until the masters are `idle`.

    An error or `abort` leaves the core wherever it is, cut off by `halt`, until the next job resets it.
    Each flag of `status` is also an output, in lower case. `ends` is the cycle before `done` rises.
    """

    def construct(s, line_bytes: int) -> None:
        s.start, s.abort, s.checked, s.is_bad = InPort(), InPort(), InPort(), InPort()
        s.resets_core, s.offers, s.core_ready = OutPort(), OutPort(), InPort()
        s.core_done, s.core_full = InPort(), InPort()
        s.c_lines, s.table_lines = InPort(LINE_ADDRESS_BITS), InPort(LINE_ADDRESS_BITS)
        s.halt, s.idle, s.read_failed, s.write_failed = OutPort(), InPort(), InPort(), InPort()
        s.status, s.page_bytes, s.table_bytes = OutPort(32), OutPort(32), OutPort(32)
        s.cycles, s.ends = OutPort(COUNTER_BITS), OutPort()
        for bit, (flag, _) in enumerate(STATUS.flags):
            setattr(s, flag.lower(), OutPort())
            connect(getattr(s, flag.lower()), s.status[bit])
        s.status[len(STATUS.flags) : 32] //= 0

        s.state, s.following, s.finishes = Wire(3), Wire(3), Wire()
        offset_bits = line_bytes.bit_length() - 1

        @update
        def up_following() -> None:
            s.finishes @= (s.state == RUNNING) & s.core_done
            s.ends @= (s.state == DRAINING) & s.idle
            s.following @= s.state
            if s.reset | s.ends:
                s.following @= IDLE
            elif s.start:
                s.following @= CHECKING
            elif s.finishes | (s.busy & (s.abort | s.read_failed | s.write_failed)):
                s.following @= DRAINING
            elif (s.state == CHECKING) & s.checked:
                s.following @= DRAINING if s.is_bad else OFFERING
            elif s.offers & s.core_ready:
                s.following @= RUNNING

        @update_ff
        def up_state() -> None:
            s.state <<= s.following
            s.busy <<= s.following != IDLE
            s.resets_core <<= s.reset | (s.following == CHECKING)
            s.offers <<= s.following == OFFERING
            s.halt <<= s.following != RUNNING

        @update_ff
        def up_status() -> None:
            keeps = ~s.reset & ~s.start
            s.done <<= keeps & (s.done | s.ends)
            s.c_full <<= keeps & (s.c_full | (s.finishes & s.core_full))
            s.bad_job <<= keeps & (s.bad_job | ((s.state == CHECKING) & s.checked & s.is_bad))
            s.read_error <<= keeps & (s.read_error | s.read_failed)
            s.write_error <<= keeps & (s.write_error | s.write_failed)
            s.aborted <<= keeps & (s.aborted | (s.abort & s.busy & (s.state != DRAINING)))
            if ~keeps:
                s.cycles <<= 0
                s.page_bytes <<= 0
                s.table_bytes <<= 0
            elif s.busy:
                s.cycles <<= s.cycles + 1
                if s.finishes:
                    s.page_bytes <<= zext(s.c_lines, 32) << offset_bits
                    s.table_bytes <<= zext(s.table_lines, 32) << offset_bits

    def line_trace(s) -> str:
        return ".cord"[int(s.state)]
