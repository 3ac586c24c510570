"""Classes such as a user would write, sound and faulty."""

from pymtl3 import Component, update, update_ff, update_once

from segfold import MemoryModel, load_config
from segfold.cl import CoalescerCL, MulticastCL, SteppedComponent, WindowCL, count_bits, logic
from segfold.fl import FunctionalComponent, MulticastFL, WindowFL
from segfold.rtl import MulticastRTL, RtlComponent

_stock_tick = MulticastCL.tick


WEIGHT = 1


@logic
def _weighted(count):
    return WEIGHT * count


class CountingFL(MulticastFL):
    counters = ("selections",)

    def selection(s, selection):
        s.selections += 1
        super().selection(selection)


class CountingCL(MulticastCL):
    counters = ("selections",)

    @logic
    def tick(s, selection, delivery):
        _stock_tick(s, selection, delivery)
        s.selections += _weighted(s.served != 0)


class MiscountingCL(CountingCL):
    def tick(s, selection, delivery):
        _stock_tick(s, selection, delivery)
        s.selections += 1


class PythonCoalescer(CoalescerCL):
    """Its `tick` uses what Numba cannot compile."""

    compiled, counters = False, ("calls",)

    def tick(s, *channels):
        CoalescerCL.tick(s, *channels)
        s.calls += len({object()})


class CountingRTL(MulticastRTL):
    counters = ("selections",)

    def construct(s, config):
        super().construct(config)

        @update_ff
        def up_selections():
            if s.reset:
                s.selections <<= 0
            elif s.selection.val & s.selection.rdy:
                s.selections <<= s.selections + 1


class UnregisteredRTL(RtlComponent):
    """A crossbar with no queues, so that its outputs follow its input."""

    name = "multicast"

    def construct(s, config):
        s.add_ports(config)
        s.deliveries //= 0
        s.selection.rdy //= 1
        rows = config.array.rows

        @update
        def up_pass_on():
            for r in range(rows):
                s.delivery[r].val @= s.selection.val & s.selection.msg.rows[r]
                s.delivery[r].msg.last @= s.selection.msg.last[r]
                s.delivery[r].msg.a @= s.selection.msg.a[r]
                s.delivery[r].msg.b @= s.selection.msg.b[s.selection.msg.lane[r]]


class Wrapped(RtlComponent):
    """Our crossbar, with what it sends and whether it is ready left to a subclass."""

    name = "multicast"

    def wrap(s, config):
        s.add_ports(config)
        s.ours = MulticastRTL(config)
        s.deliveries //= s.ours.deliveries
        s.ours.selection.msg //= s.selection.msg
        for inner, outer in zip(s.ours.delivery, s.delivery, strict=True):
            inner.rdy //= outer.rdy
            outer.val //= inner.val


class LateValueRTL(Wrapped):
    def construct(s, config):
        s.wrap(config)
        s.ours.selection.val //= s.selection.val
        s.selection.rdy //= s.ours.selection.rdy
        rows = config.array.rows

        @update
        def up_late():
            for r in range(rows):
                s.delivery[r].msg @= s.ours.delivery[r].msg
                s.delivery[r].msg.last @= s.ours.delivery[r].msg.last ^ s.delivery[r].rdy


class LateReadyRTL(Wrapped):
    def construct(s, config):
        s.wrap(config)
        for inner, outer in zip(s.ours.delivery, s.delivery, strict=True):
            outer.msg //= inner.msg

        @update
        def up_late():
            s.selection.rdy @= s.ours.selection.rdy & ~s.delivery[0].rdy
            s.ours.selection.val @= s.selection.val & ~s.delivery[0].rdy


class NarrowRTL(MulticastRTL):
    def construct(s, config):
        super().construct(load_config(config, {"dtype": "int8"}))


class PlainPyMTL(MulticastRTL):
    """It has a block that cannot be translated, so it says that it is CL."""

    level = "cl"

    def construct(s, config):
        super().construct(config)
        s.seen = []

        @update_once
        def up_log():
            s.seen.append(int(s.reset))


class OutOfOrderFL(WindowFL):
    """Most rows first, even if a row still waits for an older segment."""

    def select_a(s, free):
        ready = [entry for entry in s.window if entry.waiting <= free]
        return [(entry, entry.waiting) for entry in sorted(ready, key=lambda entry: -len(entry.waiting))[:1]]


class OutOfOrderCL(WindowCL):
    def select_a(s):
        most = 0
        for age in range(s.occupied):
            rows = s.by_age[age].pending
            if rows & s.rows_with_credit == rows and count_bits(rows) > most:
                s.picks[0].age, s.picks[0].rows, most = age, rows, count_bits(rows)
        return min(most, 1)


class SilentFL(WindowFL):
    def select_a(s, free):
        return []


class RaisingFL(MulticastFL):
    def selection(s, selection):
        raise KeyError("no such lane")


class RaisingCL(MulticastCL):
    def tick(s, selection, delivery):
        if selection.level:
            raise ValueError("no such lane")


class MistypedCL(MulticastCL):
    def tick(s, selection, delivery):
        s.no_such_field += 1


class UncompilableCL(MulticastCL):
    def tick(s, selection, delivery):
        s.served = open


class DeafFL(FunctionalComponent):
    name = "multicast"


class PortlessRTL(Component):
    def construct(s, config):
        pass


class LooseCounters(MulticastFL):
    counters = "selections"


class TwiceCounted(RtlComponent):
    name, counters = "multicast", ("deliveries",)


class ForeignCL(SteppedComponent):
    name, new_storage, tick = "multicast", MulticastCL.new_storage, _stock_tick


class Constant(MemoryModel):
    counters = ("a_size", "b_size", "c_size")

    def read(self, access):
        name = f"{access.operand}_size"
        setattr(self, name, getattr(self, name) + access.size)
        return self.config.dram.latency
