"""The lines that a write port holds back, and their way to DRAM."""

from typing import Any

from pymtl3 import Component, InPort, OutPort, Wire, connect, mk_bits, mk_bitstruct, update, zext
from pymtl3.stdlib.stream.ifcs import SendIfcRTL

from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.sizes import HELD_LINES, RELEASED_LINES
from segfold.config.schema import Config
from segfold.rtl.lib.fields import add_fields
from segfold.rtl.lib.picker import Picker
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.sram_queue import SramQueue
from segfold.rtl.writeback.packer import LINE_BITS, PackerTypes


class HeldLines(Component):
    """Keeps lines without the bits that are always zero, and sends them while it `releases`.

    takes, has_room       a line arrives, if it can
    is_table              it is `table_line`, with the `triple`s that are `used`
    chosen, full_line     or else the line of one of the `rows`
    holds, holds_enough   it holds lines back, and enough for a run
    """

    def construct(s, config: Config, rows: int) -> None:
        types, entries = PackerTypes(config), config.line_elements
        triples, entry_bits, triple_bits = types.triples, types.entry_bits, types.triple_bits
        s.takes = InPort()
        s.has_room = OutPort()
        s.is_table = InPort()
        s.table_line = InPort(LINE_BITS)
        s.triple = [InPort(triple_bits) for _ in range(triples)]
        s.used = InPort(triples)
        s.chosen = InPort(rows)
        s.full_line = [InPort(types.PackedLine) for _ in range(rows)]
        s.holds = OutPort()
        s.holds_enough = OutPort()
        s.releases = InPort()
        s.c_base = InPort(LINE_BITS)
        s.c_write = SendIfcRTL(Messages(config).LineWrite)

        row_bits, table_bits = entries * entry_bits, triples * triple_bits
        content_bits = max(row_bits, table_bits)
        Held = mk_bitstruct(
            "HeldLine", {"is_table": mk_bits(1), "line": mk_bits(LINE_BITS), "content": mk_bits(content_bits)}
        )
        s.lines = Picker(types.PackedLine, rows, 1)
        s.lines.choose_among(s.full_line)
        s.lines.mask //= s.chosen
        s.held = SramQueue(Held, HELD_LINES)
        s.held.recv.val //= s.takes
        s.held.recv.rdy //= s.has_room
        s.held.send.val //= s.holds
        s.queue = Queue(Held, QUEUE_DEPTH)
        s.queue.send.val //= s.c_write.val
        s.queue.send.rdy //= s.c_write.rdy
        s.row_content = Wire(row_bits)
        s.table_content = Wire(table_bits)
        add_fields(s, "entry_in", s.row_content, entry_bits)
        add_fields(s, "triple_in", s.table_content, triple_bits)

        @update
        def up_zeros() -> None:
            for e in range(entries):
                s.entry_in[e] @= s.lines.picked[0].entry[e] if s.lines.picked[0].filled > e else 0
            for t in range(triples):
                s.triple_in[t] @= s.triple[t] if s.used[t] else 0

        @update
        def up_hold() -> None:
            s.held.recv.msg.is_table @= s.is_table
            s.held.recv.msg.line @= s.table_line if s.is_table else s.lines.picked[0].line
            s.held.recv.msg.content @= (
                zext(s.table_content, content_bits) if s.is_table else zext(s.row_content, content_bits)
            )

        @update
        def up_release() -> None:
            s.holds_enough @= s.held.level >= RELEASED_LINES
            s.queue.recv.msg @= s.held.send.msg
            s.queue.recv.msg.line @= s.c_base + s.held.send.msg.line

        @update
        def up_handshake() -> None:
            s.queue.recv.val @= s.releases & s.held.send.val
            s.held.send.rdy @= s.releases & s.queue.recv.rdy

        line_words = config.line_words
        s.content = Wire(content_bits)
        s.content //= s.queue.send.msg.content
        s.row_words = [Wire(32) for _ in range(line_words)]
        s.table_words = [Wire(32) for _ in range(line_words)]
        s.spread(s.row_words, [config.array.column_bits, 32] * entries)
        s.spread(s.table_words, [32, 32, types.length_bits] * triples)

        @update
        def up_write() -> None:
            s.c_write.msg.line @= s.queue.send.msg.line
            for w in range(line_words):
                s.c_write.msg.words[w] @= s.table_words[w] if s.queue.send.msg.is_table else s.row_words[w]

    def spread(s, words: list[Any], widths: list[int]) -> None:
        """Connect the fields of `content`, from its lowest bit on, to a word each."""
        low = 0
        for word, bits in zip(words, widths + [0] * (len(words) - len(widths)), strict=True):
            if bits:
                connect(word[0:bits], s.content[low : low + bits])
            if bits < 32:
                connect(word[bits:32], 0)
            low += bits

    def line_trace(s) -> str:
        return f"{int(s.held.level):>2}"
