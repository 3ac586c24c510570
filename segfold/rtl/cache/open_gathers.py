"""The gathers of pointers whose lanes are on their way to the cache's tags."""

from pymtl3 import Component, InPort, OutPort, Wire, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.layout import LINE_ADDRESS_BITS, LINE_ADDRESS_MASK
from segfold.arch.messages import Messages
from segfold.arch.sizes import OPEN_GATHERS
from segfold.config.schema import Config


class OpenGathers(Component):
    """Each lane that is `holding` any shows its oldest `burst`, until it `passes`.

    The open gathers move up by one, and another `gather` joins them, once the oldest has no lane left.
    """

    def construct(s, config: Config) -> None:
        lanes, newest = config.pointer_lanes, OPEN_GATHERS - 1
        high_mask = LINE_ADDRESS_MASK & -lanes
        s.gather = RecvIfcRTL(Messages(config).Gather)
        s.holding = OutPort(lanes)
        s.burst = [OutPort(LINE_ADDRESS_BITS) for _ in range(lanes)]
        s.passes = InPort(lanes)

        # By age, oldest first: the lanes that are left, those whose oldest burst is here, and the bursts.
        s.left = [Wire(lanes) for _ in range(OPEN_GATHERS)]
        s.shown = [Wire(lanes) for _ in range(OPEN_GATHERS)]
        s.bursts = [[Wire(LINE_ADDRESS_BITS) for _ in range(lanes)] for _ in range(OPEN_GATHERS)]
        s.still_left = [Wire(lanes) for _ in range(OPEN_GATHERS)]

        @update
        def up_oldest() -> None:
            s.holding @= 0
            for age in range(OPEN_GATHERS):
                s.shown[age] @= s.left[age] & ~s.holding
                s.holding @= s.holding | s.left[age]
            for i in range(lanes):
                s.burst[i] @= i
                for age in range(OPEN_GATHERS):
                    s.burst[i] @= s.burst[i] | (s.bursts[age][i] & high_mask if s.shown[age][i] else 0)

        @update
        def up_pass() -> None:
            for age in range(OPEN_GATHERS):
                s.still_left[age] @= s.left[age] & ~(s.shown[age] & s.passes)
            s.gather.rdy @= s.still_left[0] == 0

        @update_ff
        def up_move() -> None:
            for age in range(OPEN_GATHERS):
                s.left[age] <<= 0 if s.reset else s.still_left[age]
            if s.gather.rdy & ~s.reset:
                for age in range(newest):
                    s.left[age] <<= s.still_left[age + 1]
                s.left[newest] <<= s.gather.msg.lanes if s.gather.val else 0
            if s.gather.rdy & (s.gather.val | (s.holding != 0)):
                for i in range(lanes):
                    for age in range(newest):
                        s.bursts[age][i] <<= s.bursts[age + 1][i]
                    s.bursts[newest][i] <<= s.gather.msg.bursts[i]
