import random

from segfold.arch.layout import LINE_ADDRESS_BITS
from segfold.arch.sizes import WAVES
from segfold.arch.transactions import Gather
from segfold.testing.lists.cache import random_gathers, run_lookups
from segfold.testing.stimuli import run_for, small, start_job
from tests.components.stress import assert_rtl_equals_cl, one_bit_apart
from tests.components.test_cache import lru_misses
from tests.components.units import each


def cache(sets, ways, banks, lanes, lookahead):
    shape = {"cache__size": 32 * sets * ways, "cache__ways": ways, "cache__banks": banks}
    return small(cache__line=32, multicast__width=lanes // 2, controller__lookahead=lookahead, **shape)


CONFIGS = {
    "32_sets_of_4": cache(sets=32, ways=4, banks=8, lanes=4, lookahead=8),
    "28_sets_of_5": cache(sets=28, ways=5, banks=2, lanes=2, lookahead=13),
}


def lookups(config):
    dice, sets, ways = random.Random(2), config.cache.sets, config.cache.ways
    base = dice.getrandbits(LINE_ADDRESS_BITS)
    every_set_twice = 2 * list(range(sets))
    near_misses = [
        base,
        *(line for other in one_bit_apart(base, LINE_ADDRESS_BITS) for line in (other, base)),
    ]
    # Every way of the last set is filled, hit at every age, and evicted.
    rivals = [sets * (way + 1) - 1 for way in range(ways + 1)]
    return every_set_twice + near_misses + dice.choices(rivals, k=8 * ways) + every_set_twice[:sets]


@each(CONFIGS)
def test_rtl_equals_cl_in_every_set_and_way_and_for_every_bit_of_a_line(config):
    lines = lookups(config)
    again = lines[:-9:-1]

    def scenario(bench):
        run_lookups(bench, config, lines)
        start_job(bench, config, "cache_job")
        run_lookups(bench, config, again, version=1)

    shut = {"b_request": range(20), "b_response": range(45), "line_response": range(70, 90)}
    cl = assert_rtl_equals_cl("cache", config, scenario, longest=10, shut=shut)
    fetched = [int(request.line) for request in cl.in_order("b_request")]
    assert fetched == lru_misses(lines, config) + lru_misses(again, config)


WITH_POINTERS = {
    "lanes_share_banks": small(multicast__width=3, controller__lookahead=6, cache__banks=2),
    "a_lane_for_two_places": small(cache__size=4096, cache__line=128, cache__pointer_lanes=2),
}


@each(WITH_POINTERS)
def test_rtl_equals_cl_while_pointers_and_elements_evict_each_other(config):
    dice, line_bursts = random.Random(4), config.cache.line // 32
    base = dice.getrandbits(LINE_ADDRESS_BITS) // line_bursts
    pool = [*range(config.cache.sets * config.cache.ways), *one_bit_apart(base, LINE_ADDRESS_BITS - 2)]
    lines, gathers = dice.choices(pool, k=120), random_gathers(config, pool, 50)

    def scenario(bench):
        run_lookups(bench, config, lines, gathers=gathers)

    shut = {"b_request": range(20), "line_response": range(60, 80), "gather_response": range(120, 220)}
    assert_rtl_equals_cl("cache", config, scenario, longest=10, shut=shut)


def test_rtl_equals_cl_when_the_queue_of_waves_is_full():
    config = small(multicast__width=1, cache__pointer_lanes=1)
    gathers = [Gather({0: number % 7}) for number in range(WAVES + 20)]

    def scenario(bench):
        run_lookups(bench, config, [1, 2], dram_starts=2 * WAVES, gathers=gathers)

    cl = assert_rtl_equals_cl("cache", config, scenario, longest=1)
    waiting = [cycle["counters"]["pointer_hits"] for cycle in cl.history[2 * WAVES - 10 : 2 * WAVES]]
    assert WAVES - 10 < min(waiting) == max(waiting) <= WAVES


def test_rtl_equals_cl_in_when_it_declines_pointers(monkeypatch):
    """RTL would take minutes to fall short by the full count. CL runs as Python, to see the smaller one."""
    monkeypatch.setattr("segfold.arch.sizes.POINTER_SHORTFALL", 31)
    monkeypatch.setattr("segfold.rtl.cache.pointer_worth.POINTER_SHORTFALL", 31)
    monkeypatch.setattr("segfold.cl.cache.CacheCL.compiled", False)
    config = small(multicast__width=1)
    rivals, gather = [way * config.cache.sets for way in range(3)], Gather({0: 2, 1: 3})

    def declines(bench, lines, gathers):
        run_lookups(bench, config, lines, gathers=gathers)
        return bench.transactions("gather_response", 0)[-1].declines

    def scenario(bench):
        assert not declines(bench, [], [gather])
        run_for(bench, 40)
        assert not declines(bench, [], [gather] * 30), "it has room"
        assert not declines(bench, rivals, [gather] * 30), "the pointers hit often"
        run_for(bench, 40)
        assert declines(bench, [], [gather] * 10)
        start_job(bench, config, "cache_job")
        assert not declines(bench, [], [gather])

    assert_rtl_equals_cl("cache", config, scenario, longest=1)
