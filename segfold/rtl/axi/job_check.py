"""The job as software gives it, checked, and turned into the job that the accelerator takes."""

from pymtl3 import Bits32, Component, InPort, OutPort, Wire, connect, mk_bits, update, update_ff, zext

from segfold.arch.layout import IMAGE_BYTES, LINE_ADDRESS_BITS, WORD_BYTES
from segfold.arch.messages import Messages
from segfold.arch.registers import DEALING, JOB
from segfold.arch.transactions import IN_TILES
from segfold.config.schema import Config

FIELDS = tuple(register.name.lower() for register in JOB if register.name != "ADDRESS_HIGH")


class AxiJobCheck(Component):
    """Has an input for each of FIELDS. From `start` on they hold still, and `is_bad` counts once `checked`.

    That takes three cycles or more, a cycle for each bit of `panels`.
    """

    def construct(s, config: Config) -> None:
        for name in FIELDS:
            setattr(s, name, InPort(32))
        s.start, s.checked, s.is_bad = InPort(), OutPort(), OutPort()
        s.job = OutPort(Messages(config).Job)

        line = config.cache.line
        offset_bits = line.bit_length() - 1
        s.add_dealing()
        for name in FIELDS:
            if name in ("long_row", "dealing"):
                continue
            given, field = getattr(s, name), getattr(s.job, name.replace("bytes", "lines"))
            if field.get_type().nbits == 32:
                connect(given, field)
                continue
            connect(given[offset_bits:32], field[0 : 32 - offset_bits])
            if 32 - offset_bits < LINE_ADDRESS_BITS:
                field[32 - offset_bits : LINE_ADDRESS_BITS] //= 0

        # `rows` becomes panels x b_rows, by shifting and adding.
        s.rows, s.addend, s.factor = Wire(64), Wire(64), Wire(32)
        s.multiplied = Wire()

        @update_ff
        def up_multiply() -> None:
            s.multiplied <<= ~s.start & (s.factor == 0)
            s.checked <<= ~s.start & s.multiplied
            if s.start:
                s.rows <<= 0
                s.addend <<= zext(s.b_rows, 64)
                s.factor <<= s.panels
            elif s.factor != 0:
                s.rows <<= s.rows + s.addend if s.factor[0] else s.rows
                s.addend <<= s.addend << 1
                s.factor <<= s.factor >> 1

        end = IMAGE_BYTES - line
        end_byte, end_word = mk_bits(33)(end), mk_bits(33)(end // WORD_BYTES)
        most_rows = mk_bits(64)(1 << config.array.column_bits)
        tiles = 1 << DEALING.bit("TILES")

        @update_ff
        def up_check() -> None:
            addresses = s.a_pointers | s.a_elements | s.b_pointers | s.b_elements | s.c_base | s.c_bytes
            s.is_bad <<= (
                (addresses[0:offset_bits] != 0)
                | (s.panels == 0)
                | (s.dealing > tiles)
                | (s.rows > most_rows)
                | (zext(s.a_pointers[2:32], 33) + zext(s.a_rows, 33) >= end_word)
                | (zext(s.b_pointers[2:32], 33) + s.rows[0:33] >= end_word)
                | (zext(s.c_base, 33) + zext(s.c_bytes, 33) > end_byte)
            )

    def add_dealing(s) -> None:
        """Only DEALING asks for tiles. A LONG_ROW that could be taken for that is longer than any row."""
        tiles_bit, in_tiles, longest = DEALING.bit("TILES"), Bits32(IN_TILES), Bits32(IN_TILES - 1)
        s.job_long_row = Wire(32)
        s.job.long_row //= s.job_long_row

        @update
        def up_dealing() -> None:
            if s.dealing[tiles_bit]:
                s.job_long_row @= in_tiles
            else:
                s.job_long_row @= s.long_row if s.long_row < in_tiles else longest

    def line_trace(s) -> str:
        return "!" if s.checked & s.is_bad else "."
