"""The early half of the A loader: it reads A's row pointers, and asks for the lines in which rows begin."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import SendIfcRTL

from segfold.arch import sizes
from segfold.arch.layout import ELEMENT_ADDRESS_BITS, LINE_ADDRESS_BITS, bits_for
from segfold.arch.messages import Messages
from segfold.arch.sizes import CURSOR_LINES, POINTER_LINES, STREAM_LINES
from segfold.config.schema import Config
from segfold.rtl.a_loader.messages import LoaderMessages
from segfold.rtl.a_loader.seats import Seats
from segfold.rtl.lib.fields import add_fields
from segfold.rtl.lib.picker import Picker
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.sram_queue import SramQueue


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
        s.surplus = Wire(34)

        @update
        def up_length() -> None:
            s.length @= s.stop - s.start
            # One sum of three terms has one carry chain, where comparing the length would add a second.
            s.surplus @= zext(s.stop, 34) - zext(s.start, 34) - zext(s.job.long_row, 34)
            s.is_long @= (s.job.long_row != 0) & ~s.surplus[33]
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
        # The oldest line is in a register of its own, since the walker needs the whole cycle.
        s.queue = Queue(messages.PointerLine, POINTER_LINES - 1)
        s.queue.recv.msg //= s.response
        s.next_line = Wire(32 - word_bits)
        s.tables_left = Wire(33)
        s.held = Wire(held_bits)

        @update
        def up_ask() -> None:
            s.wants @= (s.tables_left != 0) & (s.held != POINTER_LINES)
            s.line @= trunc(zext(s.next_line, 32), LINE_ADDRESS_BITS)

        @update
        def up_queue() -> None:
            s.queue.send.rdy @= ~s.lines.val | s.lines.rdy
            s.queue.recv.val @= s.arrives & (s.queue.send.val | ~s.queue.send.rdy)

        @update_ff
        def up_oldest() -> None:
            has_next = s.queue.send.val | s.arrives
            s.lines.val <<= ~s.reset & (has_next | ~s.queue.send.rdy)
            if s.queue.send.rdy & has_next:
                s.lines.msg <<= s.queue.send.msg if s.queue.send.val else s.response

        @update_ff
        def up_state() -> None:
            reads = s.wants & s.can_read
            ends_table = s.next_line == s.a_rows[word_bits:32]
            if s.reset:
                s.next_line <<= 0
                s.tables_left <<= 0
                s.held <<= 0
            else:
                if reads != (s.lines.val & s.lines.rdy):
                    s.held <<= s.held + 1 if reads else s.held - 1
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
        s.in_tiles = InPort()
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
        Word, Place, Owed = mk_bits(word_bits), mk_bits(place_bits), mk_bits(owed_bits)
        Places = mk_bits(line_words)
        s.queue = SramQueue(messages.Step, sizes.WALK_STEPS)
        s.queue.send //= s.steps
        add_fields(s, "pointer", s.pointers, ELEMENT_ADDRESS_BITS)

        # The next pointer is at `place` in line `table_line` of the table, and `at` is the one before it.
        s.table_line = Wire(32 - word_bits)
        s.place = Wire(word_bits)
        s.place_mask = Wire(line_words)
        s.at = Wire(ELEMENT_ADDRESS_BITS)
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
        s.bound[0] //= s.at
        s.pickers = [Picker(mk_bits(ELEMENT_ADDRESS_BITS), line_words, 1) for _ in range(lanes)]
        for j, picker in enumerate(s.pickers):
            picker.choose_among(s.pointer[j:] + s.pointer[:j])
            picker.mask //= s.place_mask
            picker.picked[0] //= s.bound[j + 1]
        s.lengths = [RowLength(config) for _ in range(lanes)]
        for j, length in enumerate(s.lengths):
            length.job //= s.job
            length.start //= s.bound[j]
            length.stop //= s.bound[j + 1]
        s.continues = Wire()
        s.whole_rest = RowLength(config)
        s.whole_rest.job //= s.job
        s.whole_rest.start //= s.at
        s.whole_rest.stop //= s.pointer[last_word]
        s.in_last_line = Wire()
        # The table's pointers that are left in this line.
        s.rest = Wire(count_bits)

        @update
        def up_bounds() -> None:
            s.continues @= s.owed != 0
            s.finished @= (s.panels_left == 0) & ~s.continues & ~s.steps.val
            s.line @= s.next_line if s.continues else s.at[place_bits:ELEMENT_ADDRESS_BITS]
            s.in_last_line @= s.table_line == s.job.a_rows[word_bits:32]
            final = s.job.a_rows[0:word_bits] if s.in_last_line else Word(last_word)
            s.rest @= zext(final - s.place, count_bits) + 1

        s.seats = Seats(config)
        s.seats.in_tiles //= s.in_tiles
        s.seats.at_top //= s.at_top
        s.seats.rest //= s.rest
        s.in_line = Wire(lanes + 1)
        s.taken = Wire(lanes)
        s.last_taken = Wire(lanes)
        s.wanted = Wire(lanes)
        s.leaves = Wire(lanes)
        s.takes_rest = Wire()
        s.next_place = Wire(word_bits)
        s.stop = Wire(ELEMENT_ADDRESS_BITS)

        @update
        def up_rows() -> None:
            s.in_line[0] @= s.at[place_bits:ELEMENT_ADDRESS_BITS] == s.line
            takes = s.has_pointers & ~s.at_top
            s.takes_rest @= 0
            for j in range(lanes):
                s.in_line[j + 1] @= s.bound[j + 1][place_bits:ELEMENT_ADDRESS_BITS] == s.line
                takes = takes & s.in_line[j] & (s.rest > j) & s.seats.in_tile[j]
                s.taken[j] @= takes
                s.takes_rest @= s.takes_rest | (takes & (s.rest - 1 == j))
                s.leaves[j] @= takes & ~s.in_line[j + 1]
                is_its_walk = s.lengths[j].is_long == s.long_rows_only
                s.wanted[j] @= takes & (s.bound[j + 1] != s.bound[j]) & is_its_walk
            s.last_taken @= s.taken & ~(s.taken >> 1)
            s.next_place @= zext(s.at_top, word_bits)
            s.stop @= 0
            for j in range(lanes):
                if s.last_taken[j]:
                    s.next_place @= s.next_place | (s.place + j + 1)
                    s.stop @= s.stop | s.bound[j + 1]

        s.beyond = Wire(ELEMENT_ADDRESS_BITS)
        s.has_more = Wire()
        s.newly_owed = Wire(owed_bits)

        # Each row works out how far it would reach, before it is known which one leaves the line.
        @update
        def up_reach() -> None:
            s.has_more @= 0
            s.newly_owed @= 0
            for j in range(lanes):
                # Its last element, counted from the start of the line.
                s.beyond @= s.bound[j + 1] + ~concat(s.line, Place(0))
                has_more = s.beyond[place_bits:ELEMENT_ADDRESS_BITS] > most_owed
                owed = Owed(most_owed) if has_more else trunc(s.beyond >> place_bits, owed_bits)
                s.has_more @= s.has_more | (s.leaves[j] & has_more)
                s.newly_owed @= s.newly_owed | (owed if s.leaves[j] else 0)

        s.skips = Wire()
        s.moves = Wire()
        s.ends_line = Wire()
        s.ends_table = Wire()

        @update
        def up_walk() -> None:
            # Take a table's first pointer, or the rest of a line of pointers that cannot hold a wanted row.
            are_empty = s.pointer[last_word] == s.at
            are_unwanted = ~s.whole_rest.is_long if s.long_rows_only & ~s.is_open else are_empty
            s.skips @= s.has_pointers & ~s.continues & (s.at_top | (are_unwanted & ~s.in_last_line))

            s.ends_line @= s.at_top | (s.takes_rest & s.in_last_line) | ~s.in_line[0] | (s.leaves != 0)
            uses_line = s.continues | (s.wanted != 0) | (s.is_open & s.ends_line)
            needs_read = uses_line & ~s.is_open
            can_step = s.queue.recv.rdy & (~needs_read | (s.can_read & (s.held != STREAM_LINES)))
            s.moves @= (s.continues | (s.has_pointers & ~s.skips)) & can_step
            s.reads @= s.moves & needs_read
            s.queue.recv.val @= s.moves & uses_line
            s.pops_pointers @= (s.skips & (~s.at_top | (s.rest == 1))) | (s.moves & s.takes_rest)
            s.ends_table @= s.pops_pointers & s.in_last_line

        @update
        def up_seats() -> None:
            s.seats.skips @= s.skips
            s.seats.last_taken @= s.last_taken if s.moves else 0
            s.seats.deals @= s.moves & (s.wanted != 0)

        s.step = Wire(messages.Step)
        s.step //= s.queue.recv.msg

        @update
        def up_step() -> None:
            s.step.continues @= s.continues
            s.step.ends_line @= s.ends_line
            s.step.wanted @= s.wanted
            s.step.row @= concat(s.table_line, s.place) - 1
            s.step.seat @= s.seats.seat
            s.step.rows.tile @= s.seats.tile
            s.step.rows.k_offset @= s.k_offset
            s.step.rows.urgent @= s.long_rows_only
            s.step.rows.line @= s.line
            s.step.rows.leaves @= s.leaves
            s.step.rows.stop_line @= s.stop[place_bits:ELEMENT_ADDRESS_BITS]
            s.step.rows.has_more @= s.has_more
            s.step.rows.owed @= s.newly_owed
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
            if s.reset | s.pops_pointers:
                s.table_line <<= 0 if s.reset | s.in_last_line else s.table_line + 1
                s.at_top <<= s.reset | s.in_last_line
                s.place <<= 0
                s.place_mask <<= 1
            elif s.skips | (s.moves & s.taken[0]):
                s.at_top <<= 0
                s.place <<= s.next_place
                s.place_mask <<= Places(1) << zext(s.next_place, line_words)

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
                if s.reads != s.line_used:
                    s.held <<= s.held + 1 if s.reads else s.held - 1
                if s.queue.recv.val:
                    s.is_open <<= ~s.ends_line
                    s.next_line <<= s.line + 1
                    if (s.wanted & s.leaves) != 0:
                        s.owed <<= s.newly_owed
                    elif s.continues:
                        s.owed <<= s.owed - 1

    def line_trace(s) -> str:
        return f"row {max(0, int(concat(s.table_line, s.place)) - 1):>6}"
