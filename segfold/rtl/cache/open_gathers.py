"""The gathers of pointers whose lanes are on their way to the cache's tags."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.layout import LINE_ADDRESS_BITS
from segfold.arch.messages import Messages
from segfold.arch.sizes import OPEN_GATHERS
from segfold.config.schema import Config
from segfold.rtl.cache.sets import Geometry, SetLocator
from segfold.rtl.cache.wave import WaveGeometry


class OpenGathers(Component):
    """Each lane that is `holding` any shows its oldest `burst` and the `index` of its set, until it `passes`.

    The open gathers move up by one, and another `gather` joins them, once the oldest has no lane left.
    """

    def construct(s, config: Config) -> None:
        lanes, newest = config.pointer_lanes, OPEN_GATHERS - 1
        line_shift, index_bits = WaveGeometry(config).line_shift, Geometry(config.cache).index_bits
        entry_bits = index_bits + LINE_ADDRESS_BITS
        s.gather = RecvIfcRTL(Messages(config).Gather)
        s.holding = OutPort(lanes)
        s.burst = [OutPort(LINE_ADDRESS_BITS) for _ in range(lanes)]
        s.index = [OutPort(index_bits) for _ in range(lanes)]
        s.passes = InPort(lanes)

        # By age, oldest first: the lanes that are left, those whose oldest burst is here, and the entries.
        s.left = [Wire(lanes) for _ in range(OPEN_GATHERS)]
        s.shown = [Wire(lanes) for _ in range(OPEN_GATHERS)]
        s.entries = [[Wire(entry_bits) for _ in range(lanes)] for _ in range(OPEN_GATHERS)]
        s.still_left = [Wire(lanes) for _ in range(OPEN_GATHERS)]
        s.locators = [SetLocator(config.cache) for _ in range(lanes)]
        s.oldest = [Wire(entry_bits) for _ in range(lanes)]
        for lane, entry in enumerate(s.oldest):
            s.burst[lane] //= entry[0:LINE_ADDRESS_BITS]
            s.index[lane] //= entry[LINE_ADDRESS_BITS:entry_bits]

        @update
        def up_lines() -> None:
            for i in range(lanes):
                s.locators[i].line @= s.gather.msg.bursts[i] >> line_shift

        @update
        def up_oldest() -> None:
            s.holding @= 0
            for age in range(OPEN_GATHERS):
                s.shown[age] @= s.left[age] & ~s.holding
                s.holding @= s.holding | s.left[age]
            for i in range(lanes):
                s.oldest[i] @= 0
                for age in range(OPEN_GATHERS):
                    s.oldest[i] @= s.oldest[i] | (s.entries[age][i] if s.shown[age][i] else 0)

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
                        s.entries[age][i] <<= s.entries[age + 1][i]
                    s.entries[newest][i] <<= concat(s.locators[i].index, s.gather.msg.bursts[i])
