"""The A loader's dealer gives rows of A to PE rows, and keeps count of them until they retire."""

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.layout import ELEMENT_ADDRESS_BITS, bits_for
from segfold.arch.sizes import CURSOR_LINES, ROWS_IN_FLIGHT
from segfold.arch.transactions import TILE_BITS
from segfold.config.schema import Config
from segfold.rtl.a_loader.messages import LoaderMessages
from segfold.rtl.a_loader.turns import FirstOnes, Turns
from segfold.rtl.a_loader.walker import RowLength
from segfold.rtl.lib.sram_queue import SramQueue


class Dealer(Component):
    """A cycle deals one rerun, or else rows of the oldest of `steps`, once the stream `has_line` for it.

    The `free` PE row r `takes` row j of `deal` if bit j of `lane[r]` is set. With `continues`, the stream's
    line goes to the cursor that is owed one. `line_used` pops it. `in_flight` counts rows not yet `retired`.
    """

    def construct(s, config: Config) -> None:
        messages = LoaderMessages(config)
        rows, lanes, place_bits = config.array.rows, messages.lanes, messages.place_bits
        flight_bits = bits_for(ROWS_IN_FLIGHT)
        s.job = InPort(messages.Job)
        s.running = InPort()
        s.steps = RecvIfcRTL(messages.Step)
        s.has_line = InPort()
        s.line_used = OutPort()
        s.retired = RecvIfcRTL(messages.Retired)
        s.in_flight = OutPort(flight_bits)
        s.free = InPort(rows)
        s.deal = OutPort(messages.Deal)
        s.lane = [OutPort(lanes) for _ in range(rows)]
        s.takes = OutPort(rows)
        s.continues = OutPort()

        Count = mk_bits(flight_bits)
        most_in_flight = ROWS_IN_FLIGHT - config.multicast.width
        has_scratchpad = int(config.array.bank_half > 0)
        # It can hold every row in flight, so `retired` never waits for it.
        s.reruns = SramQueue(messages.Rerun, ROWS_IN_FLIGHT)
        s.rerun_length = RowLength(config)
        s.rerun_length.job //= s.job
        s.rerun_length.start //= s.retired.msg.ticket.start
        s.rerun_length.stop //= s.retired.msg.ticket.stop
        s.retired.rdy //= s.running

        @update
        def up_retire() -> None:
            s.reruns.recv.val @= s.retired.val & s.running & s.retired.msg.again
            s.reruns.recv.msg.ticket @= s.retired.msg.ticket
            s.reruns.recv.msg.urgent @= s.rerun_length.is_long
            s.reruns.recv.msg.scope.first_col @= s.retired.msg.first_col
            is_later_pass = s.retired.msg.first_col != 0
            s.reruns.recv.msg.scope.whole @= s.rerun_length.whole | (is_later_pass & has_scratchpad)

        # That of the latest new row, which a rerun shares.
        s.tile = Wire(TILE_BITS)

        @update
        def up_offer() -> None:
            s.deal.streamed @= ~s.reruns.send.val
            s.deal.first_col @= 0
            s.deal.next_line @= s.steps.msg.rows.line + CURSOR_LINES
            s.deal.rows @= s.steps.msg.rows
            for j in range(lanes):
                s.deal.row[j] @= s.steps.msg.row + j
            # A rerun takes the place of the step's first row.
            if s.reruns.send.val:
                s.deal.first_col @= s.reruns.send.msg.scope.first_col
                s.deal.next_line @= s.reruns.send.msg.ticket.start[place_bits:ELEMENT_ADDRESS_BITS]
                s.deal.row[0] @= s.reruns.send.msg.ticket.row
                s.deal.rows.k_offset @= s.reruns.send.msg.ticket.k_offset
                s.deal.rows.urgent @= s.reruns.send.msg.urgent
                s.deal.rows.tile @= s.tile
                s.deal.rows.whole[0] @= s.reruns.send.msg.scope.whole
                s.deal.rows.line @= s.reruns.send.msg.ticket.start[place_bits:ELEMENT_ADDRESS_BITS]
                s.deal.rows.bound[0] @= s.reruns.send.msg.ticket.start[0:place_bits]
                s.deal.rows.bound[1] @= s.reruns.send.msg.ticket.stop[0:place_bits]
                s.deal.rows.leaves[0] @= 1
                s.deal.rows.stop_line @= s.reruns.send.msg.ticket.stop[place_bits:ELEMENT_ADDRESS_BITS]
                s.deal.rows.owed @= 0
                s.deal.rows.has_more @= 1

        s.c_full = Wire()
        # How far the dealer has got with the oldest step: whether it has begun, and the rows it has dealt.
        s.step_begun = Wire()
        s.step_dealt = Wire(lanes)
        s.has_step = Wire()
        s.waiting = Wire(lanes)
        # The rows on offer, if each must go to its own PE row in a tile.
        s.seated = Wire(lanes)
        s.offered = FirstOnes(lanes, lanes)
        s.turns = Turns(rows, lanes)
        s.turns.asking //= s.free

        @update
        def up_wait() -> None:
            s.has_step @= s.steps.val & s.has_line
            s.continues @= s.has_step & s.steps.msg.continues & ~s.step_begun
            # Once C's buffer is full, rows are passed over as if they were empty.
            s.waiting @= s.steps.msg.wanted & ~s.step_dealt if s.has_step & ~s.c_full else 0
            s.offered.mask @= 0
            s.seated @= 0
            if s.reruns.send.val:
                s.offered.mask @= 1
            elif s.in_flight <= most_in_flight:
                if s.steps.msg.rows.tile[0]:
                    s.seated @= s.waiting
                else:
                    s.offered.mask @= s.waiting

        span = rows + lanes
        s.seats = [Wire(rows) for _ in range(lanes)]
        s.held_up, s.seated_rows = Wire(lanes), Wire(lanes)
        s.seated_count = Wire(flight_bits)
        Rows = mk_bits(rows)

        @update
        def up_seat() -> None:
            # They go in order, up to the first whose PE row is not free.
            s.seats[0] @= Rows(1) << zext(s.steps.msg.seat, rows)
            for j in range(1, lanes):
                s.seats[j] @= s.seats[j - 1] << 1
            s.held_up @= s.seated & ~trunc(zext(s.free, span) >> zext(s.steps.msg.seat, span), lanes)
            s.seated_rows @= s.seated & ~s.held_up & (s.held_up - 1)
            s.seated_count @= 0
            for j in range(lanes):
                s.seated_count @= s.seated_count + zext(s.seated_rows[j], flight_bits)

        s.new_rows = Wire(lanes)
        s.new_count = Wire(flight_bits)

        @update
        def up_match() -> None:
            # The n-th row on offer goes to the n-th free PE row.
            s.turns.used @= s.offered.found & s.turns.found
            s.takes @= 0
            s.new_rows @= s.seated_rows
            s.new_count @= s.seated_count
            for r in range(rows):
                s.lane[r] @= 0
            for j in range(lanes):
                if s.seated_rows[j]:
                    s.takes @= s.takes | s.seats[j]
                    for r in range(rows):
                        s.lane[r][j] @= s.seats[j][r]
            for n in range(lanes):
                if s.offered.found[n]:
                    s.takes @= s.takes | s.turns.grant[n]
                    for r in range(rows):
                        if s.turns.grant[n][r]:
                            s.lane[r] @= s.lane[r] | s.offered.nth[n]
                if s.turns.used[n] & ~s.reruns.send.val:
                    s.new_rows @= s.new_rows | s.offered.nth[n]
                    s.new_count @= Count(n) + 1
            s.reruns.send.rdy @= s.turns.found[0]
            s.steps.rdy @= s.has_step & (s.waiting == s.new_rows)
            s.line_used @= s.steps.rdy & s.steps.msg.ends_line

        @update_ff
        def up_state() -> None:
            if s.reset | s.steps.rdy:
                s.step_begun <<= 0
                s.step_dealt <<= 0
            elif s.has_step:
                s.step_begun <<= 1
                s.step_dealt <<= s.step_dealt | s.new_rows
            if s.reset | (s.new_rows != 0):
                s.tile <<= 0 if s.reset else s.steps.msg.rows.tile
            if s.reset | ~s.running:
                s.in_flight <<= 0
                s.c_full <<= 0
            elif s.retired.val:
                s.in_flight <<= s.in_flight - zext(s.retired.msg.ended, flight_bits) + s.new_count
                s.c_full <<= s.c_full | s.retired.msg.c_full
            else:
                s.in_flight <<= s.in_flight + s.new_count

    def line_trace(s) -> str:
        return f"{int(s.in_flight):>3} in flight"
