"""Products whose pointers of B outgrow the pointer buffer."""

import pytest

from segfold import simulate

ROWS = 8000
VECTOR = f"random:{ROWS}x1,density=1"
# The pointers are eight times the buffer.
OUTGROWN = {"cache.pointer_size": 4096}


def times_vector(per_row, keys, rows=ROWS, level="cl"):
    keys = keys | {"host.direction": "given"}
    stats = simulate(f"random:{rows}x{ROWS},density={per_row / ROWS}", VECTOR, config=keys, level=level).stats
    assert stats.verified
    return stats


def through_cache(stats):
    return stats.counters["cache"]["pointer_hits"] + stats.counters["cache"]["pointer_misses"]


@pytest.mark.parametrize(("level", "rows"), [("fl", 1000), ("cl", ROWS)])
def test_their_traffic_does_not_grow_with_the_nonzeros_of_a(level, rows):
    few, many = (times_vector(per_row, OUTGROWN, rows, level) for per_row in (4, 12))
    direct = times_vector(12, OUTGROWN | {"cache.pointer_lanes": 0}, rows, level)
    # B has 12 bytes a row, and a buffer's worth of pointers may come twice.
    assert few.dram_bytes["b"] <= 12 * ROWS + 2 * 4096 >= many.dram_bytes["b"]
    assert direct.dram_bytes["b"] > 4 * many.dram_bytes["b"]


def test_the_cache_serves_several_misses_a_cycle_and_each_is_counted():
    stats = times_vector(20, OUTGROWN)
    assert through_cache(stats) > 2.5 * stats.cycles
    cache, from_dram = stats.counters["cache"], stats.counters["b_pointers"]["misses"] - through_cache(stats)
    assert stats.dram_bytes["b"] == 32 * from_dram + 128 * (cache["misses"] + cache["pointer_misses"])


def test_pointers_that_fit_leave_the_cache_alone():
    usual, without = (times_vector(4, {"cache.pointer_lanes": lanes}) for lanes in (8, 0))
    assert (usual.cycles, usual.counters) == (without.cycles, without.counters)


def test_a_cache_that_is_too_small_for_b_declines_them():
    keys = OUTGROWN | {"cache.size": 32768}
    usual, without = (times_vector(30, keys | {"cache.pointer_lanes": lanes}) for lanes in (8, 0))
    assert 0 < through_cache(usual) < 0.2 * usual.counters["b_pointers"]["misses"]
    assert usual.cycles < 1.1 * without.cycles
