"""The early half of the A loader: it reads A's row pointers, and asks for the lines in which rows begin."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import SendIfcRTL

from segfold import sizes
from segfold.config.schema import Config
from segfold.layout import ELEMENT_ADDRESS_BITS, LINE_ADDRESS_BITS
from segfold.messages import Messages, bits_for
from segfold.rtl.a_messages import LoaderMessages
from segfold.rtl.fields import add_fields
from segfold.rtl.sram_queue import SramQueue
from segfold.sizes import CURSOR_LINES, POINTER_LINES, STREAM_LINES


class RowLength(Component):
    """Combinational: whether a row `is_long` for the `job`, and whether it gets the `whole` scratchpad."""

    def construct(s, config: Config) -> None:
        s.job = InPort(Messages(config).Job)
        s.start = InPort(ELEMENT_ADDRESS_BITS)
        s.stop = InPort(ELEMENT_ADDRESS_BITS)
        s.is_long = OutPort()
        s.whole = OutPort()

        has_scratchpad, large_row = int(config.array.bank_half > 0), sizes.large_row(config.array)
        s.length = Wire(ELEMENT_ADDRESS_BITS)

        @update
        def up_length() -> None:
            s.length @= s.stop - s.start
            s.is_long @= (s.job.long_row != 0) & (zext(s.length, 32) >= s.job.long_row)
            s.whole @= (s.job.panels == 1) & (s.length >= large_row) & has_scratchpad


class PointerReader(Component):
    """Reads A's table of pointers once for each walk, and holds its `lines`.

    It `wants` to read `line` of the table, and does so if `can_read`. `arrives` brings the `response`.
    """

    def construct(s, config: Config) -> None:
        messages = LoaderMessages(config)
        s.begins = InPort()
        s.new_job = InPort(messages.Job)
        s.a_rows = InPort(32)
        s.wants = OutPort()
        s.line = OutPort(LINE_ADDRESS_BITS)
        s.can_read = InPort()
        s.arrives = InPort()
        s.response = InPort(messages.PointerLine)
        s.lines = SendIfcRTL(messages.PointerLine)

        word_bits, held_bits = bits_for(config.line_words - 1), bits_for(POINTER_LINES)
        s.queue = SramQueue(messages.PointerLine, POINTER_LINES)
        s.queue.recv.val //= s.arrives
        s.queue.recv.msg //= s.response
        s.queue.send //= s.lines
        s.next_line = Wire(32 - word_bits)
        s.tables_left = Wire(33)
        s.held = Wire(held_bits)

        @update
        def up_ask() -> None:
            s.wants @= (s.tables_left != 0) & (s.held != POINTER_LINES)
            s.line @= trunc(zext(s.next_line, 32), LINE_ADDRESS_BITS)

        @update_ff
        def up_state() -> None:
            reads = s.wants & s.can_read
            ends_table = s.next_line == s.a_rows[word_bits:32]
            if s.reset:
                s.next_line <<= 0
                s.tables_left <<= 0
                s.held <<= 0
            else:
                s.held <<= s.held + zext(reads, held_bits) - zext(s.lines.val & s.lines.rdy, held_bits)
                if s.begins:
                    s.tables_left <<= zext(s.new_job.panels, 33) << zext(s.new_job.long_row != 0, 33)
                elif reads:
                    s.next_line <<= 0 if ends_table else s.next_line + 1
                    s.tables_left <<= s.tables_left - zext(ends_table, 33)

    def line_trace(s) -> str:
        return f"{int(s.held)}"


class Walker(Component):
    """Turns lines of `pointers` into `steps`, and asks for the line of elements that each needs.

    It walks A once for each panel of the `job`, or twice if that wants its long rows first. If `can_read`, it
    `reads` `line` of A's elements into the stream. `line_used` says that one has left the stream.
    """

    def construct(s, config: Config) -> None:
        messages = LoaderMessages(config)
        lanes, line_words, column_bits = messages.lanes, config.line_words, config.array.column_bits
        place_bits, line_bits, owed_bits = messages.place_bits, messages.line_bits, messages.owed_bits
        s.begins = InPort()
        s.new_job = InPort(messages.Job)
        s.job = InPort(messages.Job)
        s.finished = OutPort()
        s.has_pointers = InPort()
        s.pointers = InPort(messages.PointerLine)
        s.pops_pointers = OutPort()
        s.can_read = InPort()
        s.reads = OutPort()
        s.line = OutPort(line_bits)
        s.line_used = InPort()
        s.steps = SendIfcRTL(messages.Step)

        word_bits, count_bits = bits_for(line_words - 1), bits_for(line_words)
        held_bits, last_word, most_owed = bits_for(STREAM_LINES), line_words - 1, CURSOR_LINES - 1
        Count, Place = mk_bits(count_bits), mk_bits(place_bits)
        s.queue = SramQueue(messages.Step, sizes.WALK_STEPS)
        s.queue.send //= s.steps
        add_fields(s, "pointer", s.pointers, ELEMENT_ADDRESS_BITS)

        # `index` is the next pointer, `at` the one before it, and `rows_left` counts those after it.
        s.index = Wire(32)
        s.at = Wire(ELEMENT_ADDRESS_BITS)
        s.rows_left = Wire(32)
        s.at_top = Wire()
        s.k_offset = Wire(column_bits)
        s.panels_left = Wire(32)
        s.long_rows_only = Wire()
        # The latest line `is_open` if more rows may begin in it. Its last row is `owed` from `next_line` on.
        s.is_open = Wire()
        s.owed = Wire(owed_bits)
        s.next_line = Wire(line_bits)
        s.held = Wire(held_bits)

        # Row j of the next ones lies between bound[j] and bound[j + 1].
        s.bound = [Wire(ELEMENT_ADDRESS_BITS) for _ in range(lanes + 1)]
        s.lengths = [RowLength(config) for _ in range(lanes)]
        for j, length in enumerate(s.lengths):
            length.job //= s.job
            length.start //= s.bound[j]
            length.stop //= s.bound[j + 1]
        s.continues = Wire()
        s.rest = Wire(count_bits)

        @update
        def up_bounds() -> None:
            s.continues @= s.owed != 0
            s.finished @= (s.panels_left == 0) & ~s.continues & ~s.steps.val
            s.line @= s.next_line if s.continues else s.at[place_bits:ELEMENT_ADDRESS_BITS]
            s.rest @= line_words - zext(s.index[0:word_bits], count_bits)
            s.bound[0] @= s.at
            for j in range(lanes):
                s.bound[j + 1] @= s.pointer[s.index[0:word_bits] + j]

        s.in_line = Wire(lanes + 1)
        s.taken = Wire(lanes)
        s.last_taken = Wire(lanes)
        s.wanted = Wire(lanes)
        s.leaves = Wire(lanes)
        s.rows = Wire(count_bits)
        s.stop = Wire(ELEMENT_ADDRESS_BITS)
        s.beyond = Wire(ELEMENT_ADDRESS_BITS)

        @update
        def up_rows() -> None:
            s.in_line[0] @= s.at[place_bits:ELEMENT_ADDRESS_BITS] == s.line
            takes = s.has_pointers & ~s.at_top
            for j in range(lanes):
                s.in_line[j + 1] @= s.bound[j + 1][place_bits:ELEMENT_ADDRESS_BITS] == s.line
                takes = takes & s.in_line[j] & (s.rest > j) & (s.rows_left >= j)
                s.taken[j] @= takes
                s.leaves[j] @= takes & ~s.in_line[j + 1]
                is_its_walk = s.lengths[j].is_long == s.long_rows_only
                s.wanted[j] @= takes & (s.bound[j + 1] != s.bound[j]) & is_its_walk
            s.last_taken @= s.taken & ~(s.taken >> 1)
            s.rows @= 0
            s.stop @= 0
            for j in range(lanes):
                if s.last_taken[j]:
                    s.rows @= s.rows | (Count(j) + 1)
                    s.stop @= s.stop | s.bound[j + 1]
            # The last element of those rows, counted from the start of the line.
            s.beyond @= s.stop + ~concat(s.line, Place(0))

        s.skips = Wire()
        s.moves = Wire()
        s.ends_line = Wire()
        s.ends_table = Wire()
        s.passed = Wire(count_bits)

        @update
        def up_walk() -> None:
            # Take a table's first pointer, or the rest of a line of pointers that cannot hold a wanted row.
            are_empty = s.pointer[last_word] == s.at
            are_short = zext(s.pointer[last_word] - s.at, 32) < s.job.long_row
            are_unwanted = are_short if s.long_rows_only & ~s.is_open else are_empty
            skips_rest = are_unwanted & (zext(s.rest, 32) <= s.rows_left)
            s.skips @= s.has_pointers & ~s.continues & (s.at_top | skips_rest)

            takes_last_row = zext(s.rows, 32) > s.rows_left
            s.ends_line @= s.at_top | takes_last_row | ~s.in_line[0] | (s.leaves != 0)
            uses_line = s.continues | (s.wanted != 0) | (s.is_open & s.ends_line)
            needs_read = uses_line & ~s.is_open
            can_step = s.queue.recv.rdy & (~needs_read | (s.can_read & (s.held != STREAM_LINES)))
            s.moves @= (s.continues | (s.has_pointers & ~s.skips)) & can_step
            s.reads @= s.moves & needs_read
            s.queue.recv.val @= s.moves & uses_line

            s.passed @= 0
            s.ends_table @= 0
            if s.skips:
                s.passed @= 1 if s.at_top else s.rest
                s.ends_table @= s.at_top & (s.rows_left == 0)
            elif s.moves:
                s.passed @= s.rows
                s.ends_table @= takes_last_row
            s.pops_pointers @= s.ends_table | (s.passed == s.rest)

        s.step = Wire(messages.Step)
        s.step //= s.queue.recv.msg

        @update
        def up_step() -> None:
            s.step.continues @= s.continues
            s.step.ends_line @= s.ends_line
            s.step.wanted @= s.wanted
            s.step.row @= s.index - 1
            s.step.rows.k_offset @= s.k_offset
            s.step.rows.urgent @= s.long_rows_only
            s.step.rows.line @= s.line
            s.step.rows.leaves @= s.leaves
            s.step.rows.stop_line @= s.stop[place_bits:ELEMENT_ADDRESS_BITS]
            has_more = s.beyond[place_bits:ELEMENT_ADDRESS_BITS] > most_owed
            s.step.rows.has_more @= has_more
            s.step.rows.owed @= most_owed if has_more else trunc(s.beyond >> place_bits, owed_bits)
            s.step.rows.bound[0] @= s.at[0:place_bits]
            for j in range(lanes):
                s.step.rows.bound[j + 1] @= s.bound[j + 1][0:place_bits]
                s.step.rows.whole[j] @= s.lengths[j].whole

        @update_ff
        def up_position() -> None:
            if s.skips:
                s.at <<= s.bound[1] if s.at_top else s.pointer[last_word]
            elif s.moves & s.taken[0]:
                s.at <<= s.stop
            if s.reset | s.ends_table:
                s.index <<= 0
                s.at_top <<= 1
            elif s.passed != 0:
                s.index <<= s.index + zext(s.passed, 32)
                s.at_top <<= 0
            if s.begins:
                s.rows_left <<= s.new_job.a_rows
            else:
                s.rows_left <<= s.job.a_rows if s.ends_table else s.rows_left - zext(s.passed, 32)

        @update_ff
        def up_walks() -> None:
            if s.reset:
                s.panels_left <<= 0
            elif s.begins:
                s.panels_left <<= s.new_job.panels
                s.long_rows_only <<= s.new_job.long_row != 0
                s.k_offset <<= 0
            elif s.ends_table:
                s.long_rows_only <<= ~s.long_rows_only & (s.job.long_row != 0)
                if ~s.long_rows_only:
                    s.panels_left <<= s.panels_left - 1
                    s.k_offset <<= s.k_offset + s.job.b_rows[0:column_bits]

        @update_ff
        def up_stream() -> None:
            if s.reset:
                s.is_open <<= 0
                s.owed <<= 0
                s.held <<= 0
            else:
                s.held <<= s.held + zext(s.reads, held_bits) - zext(s.line_used, held_bits)
                if s.queue.recv.val:
                    s.is_open <<= ~s.ends_line
                    s.next_line <<= s.line + 1
                    if (s.wanted & s.leaves) != 0:
                        s.owed <<= s.step.rows.owed
                    elif s.continues:
                        s.owed <<= s.owed - 1

    def line_trace(s) -> str:
        return f"row {max(0, int(s.index) - 1):>6}"
