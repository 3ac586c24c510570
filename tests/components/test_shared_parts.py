"""The small parts that many components use, each against a few lines of Python."""

import random
from collections import deque

import pytest
from pymtl3 import Bits70 as Word
from pymtl3 import DefaultPassGroup

from segfold.rtl.cache.lane_order import LaneOrder
from segfold.rtl.lib.event_count import EventCount
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.round_robin import RoundRobin
from segfold.rtl.lib.sram_queue import SramQueue
from segfold.rtl.lib.valid_bits import ValidBits

each_size = pytest.mark.parametrize("size", [1, 2, 3, 8, 9])


def cycles(part, count=150):
    """Yields dice once a cycle, and whether the part has just been reset, as it is at first and halfway."""
    dice = random.Random(1)
    for cycle in range(count):
        is_fresh = cycle in (0, count // 2)
        if is_fresh:
            part.sim_reset()
        yield dice, is_fresh
        part.sim_tick()


def simulated(part):
    part.apply(DefaultPassGroup())
    return part


@each_size
@pytest.mark.parametrize("kind", [Queue, SramQueue])
def test_a_queue_holds_exactly_its_depth_in_order(kind, size):
    queue, held, fills = simulated(kind(Word, size)), deque(), True
    for dice, is_fresh in cycles(queue):
        if is_fresh:
            held.clear()
        fills = not held or (fills and (len(held) < size or dice.random() < 0.6))
        queue.recv.val @= dice.random() < (0.9 if fills else 0.3)
        queue.send.rdy @= dice.random() < (0.3 if fills else 0.9)
        queue.recv.msg @= dice.getrandbits(Word.nbits)
        queue.sim_eval_combinational()
        assert (queue.recv.rdy, queue.send.val) == (len(held) < size, len(held) > 0)
        assert not held or queue.send.msg == held[0]
        if queue.send.val & queue.send.rdy:
            held.popleft()
        if queue.recv.val & queue.recv.rdy:
            held.append(int(queue.recv.msg))


@each_size
def test_a_round_robin_grants_the_first_after_the_one_served(size):
    arbiter = simulated(RoundRobin(size))
    for dice, is_fresh in cycles(arbiter):
        if is_fresh:
            turn = 0
        request = dice.getrandbits(size) & dice.choice([-1, dice.getrandbits(size)])
        asking = [bit for bit in [*range(turn, size), *range(turn)] if request >> bit & 1]
        arbiter.request @= request
        arbiter.served @= bool(asking) and dice.random() < 0.7
        arbiter.sim_eval_combinational()
        assert arbiter.grant == (1 << asking[0] if asking else 0)
        if arbiter.served:
            turn = asking[0] + 1


@each_size
def test_events_are_counted_even_if_all_happen_at_once(size):
    counter = simulated(EventCount(size))
    for dice, is_fresh in cycles(counter):
        if is_fresh:
            total = 0
        counter.events @= dice.choice([(1 << size) - 1, dice.getrandbits(size)])
        counter.sim_eval_combinational()
        assert counter.total == total
        total += int(counter.events).bit_count()


@each_size
def test_lanes_take_turns(size):
    order = simulated(LaneOrder(size))
    for dice, is_fresh in cycles(order, 60):
        if is_fresh:
            passed = 0
        order.passed @= dice.randint(0, size)
        order.sim_eval_combinational()
        assert order.lane == [(passed + place) % size for place in range(size)]
        assert order.place == [(lane - passed) % size for lane in range(size)]
        passed += int(order.passed)


@each_size
def test_a_word_is_valid_from_its_mark_to_the_next_clear(size):
    bits, marked = simulated(ValidBits(size)), set()
    for dice, is_fresh in cycles(bits):
        index = dice.randrange(size)
        bits.index @= index
        bits.mark @= dice.random() < 0.5
        bits.clear @= dice.random() < 0.1
        if is_fresh or bits.clear:
            marked.clear()
        bits.sim_eval_combinational()
        assert bits.valid == (index in marked)
        if bits.mark:
            marked.add(index)
