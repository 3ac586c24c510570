"""The B loader: a cursor per PE row, their ranking, a table of groups, and queues where A waits for B."""

from pymtl3 import Wire, concat, update, update_ff

from segfold.arch import sizes
from segfold.arch.layout import bits_for
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.config.schema import Config
from segfold.rtl.b_loader.cursor import BCursor, load_bits
from segfold.rtl.b_loader.following import BFollowing
from segfold.rtl.b_loader.groups import GroupTable, a_column_of
from segfold.rtl.b_loader.lanes import BLanes
from segfold.rtl.b_loader.ranking import BRanking
from segfold.rtl.b_loader.serving import BServing
from segfold.rtl.b_loader.tile import BTile
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.event_count import EventCount
from segfold.rtl.lib.lane_run import LaneRun
from segfold.rtl.lib.picker import Picker
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.sram_queue import SramQueue


class BLoaderRTL(RtlComponent):
    """Cuts each PE row's `b_row`s into `slice_request`s, and joins A to each `slice_response` as a `segment`.

    Up to `controller.lookahead` slices per lane are in flight. `slices` counts them.
    """

    name = "b_loader"

    def construct(s, config: Config) -> None:
        s.add_ports(config)

        messages = Messages(config)
        rows, lanes, most_lookahead = config.array.rows, config.multicast.width, config.controller.lookahead
        least_lookahead = min(sizes.LEAST_LOOKAHEAD, most_lookahead)
        AColumn = a_column_of(config)

        s.cursors = [BCursor(config) for _ in range(rows)]
        s.follow = BFollowing(rows)
        s.ranking = BRanking(rows, load_bits(config) + 2)
        s.serving = BServing(rows, lanes)
        s.lane_order = BLanes(lanes)
        s.tile = BTile(rows)
        s.groups = GroupTable(config)
        # The turns of the ranking's lanes, and of the requests. They differ while the table is between them.
        s.ranking_run, s.request_run = LaneRun(lanes), LaneRun(lanes)
        s.pickers = [Picker(messages.Slice, rows, 1) for _ in range(lanes)]
        s.requests = [Queue(messages.Slice, QUEUE_DEPTH) for _ in range(lanes)]
        s.waiting = [SramQueue(AColumn, most_lookahead) for _ in range(lanes)]
        s.segments = [Queue(messages.Segment, QUEUE_DEPTH) for _ in range(lanes)]
        s.slice_count = EventCount(lanes)

        s.taken.rdy //= 1
        s.ranking_run.ready //= s.serving.used
        s.requested, s.room = Wire(lanes), Wire(lanes)
        s.request_run.ready //= s.requested
        s.slice_count.events //= s.requested
        s.groups.can_request //= s.room
        s.tile.holds_groups //= s.groups.holds_groups
        s.tile.holds_closed //= s.groups.holds_closed
        s.serving.turns //= s.lane_order.turns
        s.ranking.active //= s.tile.members
        s.serving.active //= s.tile.members
        s.serving.leads //= s.ranking.leads
        s.serving.passed_over //= s.groups.found
        s.groups.gathers //= s.tile.gathers
        s.groups.members //= s.tile.members
        s.groups.done //= s.tile.done
        s.groups.closes //= s.tile.ends
        s.groups.frontier //= s.tile.frontier
        s.slice_count.total //= s.slices
        for r in range(rows):
            s.cursors[r].b_row //= s.b_row[r]
            s.tile.active[r] //= s.cursors[r].active
            s.tile.tiles[r] //= s.cursors[r].tile
            s.tile.earlier[r] //= s.ranking.earlier[r]
            s.tile.place[r] //= s.cursors[r].place
            s.groups.place[r] //= s.cursors[r].place
            s.groups.a[r] //= s.cursors[r].a
            s.ranking.place[r] //= s.cursors[r].place
            s.serving.beats[r] //= s.ranking.beats[r]
            s.serving.beside[r] //= s.ranking.beside[r]
            s.follow.active[r] //= s.cursors[r].active
            s.follow.earlier[r] //= s.ranking.earlier[r]
            s.follow.name[r] //= s.cursors[r].name
            s.follow.has_next[r] //= s.cursors[r].has_next
            s.follow.next_name[r] //= s.cursors[r].next_name
        for lane in range(lanes):
            s.lane_order.lanes_ahead[lane] //= s.ranking_run.ahead[lane]
            s.serving.turn[lane] //= s.lane_order.turn[lane]
            s.groups.lanes_ahead[lane] //= s.request_run.ahead[lane]
            s.groups.new_slice[lane] //= s.pickers[lane].picked[0]
            s.groups.new_rows[lane] //= s.serving.sharers[lane]
            s.pickers[lane].choose_among([cursor.slice for cursor in s.cursors])
            s.pickers[lane].mask //= s.serving.leader[lane]
            s.requests[lane].send //= s.slice_request[lane]
            s.segments[lane].send //= s.segment[lane]

        s.lookahead = Wire(bits_for(most_lookahead))
        s.ending, s.served = Wire(rows), Wire(rows)

        # In a tile only the places count.
        @update
        def up_rank() -> None:
            for r in range(rows):
                rank = concat(s.follow.followed[r], s.cursors[r].load, ~s.follow.following[r])
                s.ranking.rank[r] @= 0 if s.cursors[r].tile[0] else rank
                s.ending[r] @= s.cursors[r].ends_virtual_row

        @update
        def up_room() -> None:
            for i in range(lanes):
                s.room[i] @= s.requests[i].recv.rdy & (s.waiting[i].level < s.lookahead)
            s.lane_order.room @= s.groups.room if s.tile.gathers else s.room

        @update
        def up_leave() -> None:
            s.requested @= s.groups.leaves | (0 if s.tile.gathers else s.serving.used_by_all)
            s.groups.makes @= s.serving.used if s.tile.gathers else 0

        @update
        def up_request() -> None:
            for i in range(lanes):
                s.requests[i].recv.val @= s.requested[i]
                s.waiting[i].recv.val @= s.requested[i]
                if s.tile.gathers:
                    s.requests[i].recv.msg @= s.groups.oldest_slice[i]
                    s.waiting[i].recv.msg @= s.groups.oldest[i]
                else:
                    s.requests[i].recv.msg @= s.pickers[i].picked[0]
                    s.waiting[i].recv.msg.rows @= s.serving.sharers[i]
                    s.waiting[i].recv.msg.last @= s.serving.sharers[i] & s.ending
                    for r in range(rows):
                        s.waiting[i].recv.msg.a[r] @= s.cursors[r].a

        @update
        def up_serve() -> None:
            s.served @= s.groups.joined | s.serving.served
            s.tile.served @= s.served
            s.tile.ending @= s.ending
            for r in range(rows):
                s.cursors[r].served @= s.served[r]
                s.cursors[r].taken @= s.taken.val & s.taken.msg.rows[r]

        @update
        def up_join() -> None:
            for i in range(lanes):
                joins = s.waiting[i].send.val & s.slice_response[i].val & s.segments[i].recv.rdy
                s.waiting[i].send.rdy @= joins
                s.slice_response[i].rdy @= joins
                s.segments[i].recv.val @= joins
                s.segments[i].recv.msg.b @= s.slice_response[i].msg
                s.segments[i].recv.msg.rows @= s.waiting[i].send.msg.rows
                s.segments[i].recv.msg.last @= s.waiting[i].send.msg.last
                for r in range(rows):
                    s.segments[i].recv.msg.a[r] @= s.waiting[i].send.msg.a[r]

        # Reads in flight hide misses, but also delay the answer to a slow PE row. Lane 0 speaks for all.
        @update_ff
        def up_lookahead() -> None:
            if s.reset:
                s.lookahead <<= most_lookahead
            elif ~s.segments[0].recv.rdy:
                if s.lookahead != least_lookahead:
                    s.lookahead <<= s.lookahead - 1
            elif ~s.slice_response[0].val & (s.lookahead != most_lookahead):
                s.lookahead <<= s.lookahead + 1

    def line_trace(s) -> str:
        return f"B {sum(int(queue.level) for queue in s.waiting):>4} waiting"
