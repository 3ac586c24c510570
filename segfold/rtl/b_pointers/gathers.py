"""The pointer buffer's ends of its links to the cache."""

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, trunc, update, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.layout import BURST_BYTES, BURST_WORDS, LINE_ADDRESS_BITS, bits_for
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.config.schema import Config
from segfold.rtl.b_pointers.geometry import PointerGeometry
from segfold.rtl.lib.queue import Queue


class FirstOfEachGroup(Component):
    """Combinational: of the banks `wanted` that are equal modulo `groups`, the lowest is `first`."""

    def construct(s, banks: int, groups: int) -> None:
        s.wanted = InPort(banks)
        s.first = OutPort(banks)

        rounds = banks // groups
        s.behind = Wire(banks)

        @update
        def up_first() -> None:
            s.behind @= 0
            for _round in range(rounds):
                s.behind @= (s.behind | s.wanted) << groups
            s.first @= s.wanted & ~s.behind


class PointerGathers(Component):
    """The banks that are equal modulo the lanes are a group. The pointers' `first_line` decides its lane.

    One of each group's `unsent` banks has its `burst` `sent` in a `request`. One of its `missing` banks is
    `filled` with the group's `fill`, which is the `response` of its lane. That may be `declining`.
    """

    def construct(s, config: Config) -> None:
        shape, messages = PointerGeometry(config), Messages(config)
        lanes, banks, burst_bits = config.pointer_lanes, config.pointer_banks, shape.burst_bits
        burst_shift = (config.cache.line // BURST_BYTES).bit_length() - 1
        lane_bits, lane_mask = bits_for(lanes - 1), lanes - 1
        Lane, Bank = mk_bits(lane_bits), mk_bits(shape.bank_bits)
        s.first_line = InPort(LINE_ADDRESS_BITS)
        s.unsent, s.sent = InPort(banks), OutPort(banks)
        s.burst = [InPort(burst_bits) for _ in range(banks)]
        s.request = SendIfcRTL(messages.Gather)
        s.response = [RecvIfcRTL(messages.CachedBurst) for _ in range(lanes)]
        s.missing, s.filled = InPort(banks), OutPort(banks)
        s.fill = [OutPort(messages.Burst) for _ in range(lanes)]
        s.declining = OutPort()

        s.requests = Queue(messages.Gather, QUEUE_DEPTH)
        s.requests.send //= s.request
        s.to_send, s.to_fill = FirstOfEachGroup(banks, lanes), FirstOfEachGroup(banks, lanes)
        s.to_send.wanted //= s.unsent
        s.to_fill.wanted //= s.missing
        s.first_burst = Wire(LINE_ADDRESS_BITS)
        s.lane_of = [Wire(Lane) for _ in range(lanes)]
        s.group_of = [Wire(Lane) for _ in range(lanes)]
        s.sends, s.waits = Wire(lanes), Wire(lanes)
        s.picked = [Wire(burst_bits) for _ in range(lanes)]

        @update
        def up_rotation() -> None:
            s.first_burst @= s.first_line << burst_shift
            for n in range(lanes):
                s.lane_of[n] @= (Lane(n) + trunc(s.first_burst, lane_bits)) & lane_mask
                s.group_of[n] @= (Lane(n) - trunc(s.first_burst, lane_bits)) & lane_mask

        @update
        def up_send() -> None:
            s.sends @= 0
            for g in range(lanes):
                s.picked[g] @= 0
                for b in range(banks):
                    if trunc(Bank(b) & lane_mask, lane_bits) == g:
                        s.sends[g] @= s.sends[g] | s.unsent[b]
                        s.picked[g] @= s.picked[g] | (s.burst[b] if s.to_send.first[b] else 0)
            for i in range(lanes):
                burst = trunc(zext(s.picked[s.group_of[i]], 32), LINE_ADDRESS_BITS)
                s.requests.recv.msg.lanes[i] @= s.sends[s.group_of[i]]
                s.requests.recv.msg.bursts[i] @= s.first_burst + burst
            s.requests.recv.val @= s.unsent != 0
            s.sent @= s.to_send.first if s.requests.recv.rdy else 0

        @update
        def up_words() -> None:
            for g in range(lanes):
                for word in range(BURST_WORDS):
                    s.fill[g].words[word] @= s.response[s.lane_of[g]].msg.words[word]

        @update
        def up_fill() -> None:
            s.waits @= 0
            s.filled @= 0
            for g in range(lanes):
                for b in range(banks):
                    if trunc(Bank(b) & lane_mask, lane_bits) == g:
                        s.waits[g] @= s.waits[g] | s.missing[b]
                        s.filled[b] @= s.to_fill.first[b] & s.response[s.lane_of[g]].val
            s.declining @= 0
            for i in range(lanes):
                s.response[i].rdy @= s.waits[s.group_of[i]]
                s.declining @= s.declining | (
                    s.response[i].val & s.response[i].rdy & s.response[i].msg.declines
                )
