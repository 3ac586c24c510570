import random

from segfold.arch.layout import LINE_ADDRESS_BITS
from segfold.testing.lists.cache import run_lookups
from segfold.testing.stimuli import small, start_job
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
