import pytest

from segfold.arch.transactions import Gather
from segfold.cl.cache import CacheCL
from segfold.fl.cache import CacheFL
from segfold.harness.parts.levels import read_counters
from segfold.rtl.cache.cache import CacheRTL
from segfold.testing import component_tests
from segfold.testing.lists.cache import CONFIGS, RIVAL_LINES, random_lines, run_lookups
from segfold.testing.stimuli import start_job

TestCache = component_tests(CacheFL, CacheCL, CacheRTL)

each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)


def lru_misses(lines, config):
    """A line misses unless fewer than `ways` other lines of its set were used since its last use."""
    misses = []
    for now, line in enumerate(lines):
        uses = [then for then in range(now) if lines[then] == line]
        since = lines[uses[-1] + 1 : now] if uses else []
        rivals = {other for other in since if (other - line) % config.cache.sets == 0}
        if not uses or len(rivals) >= config.cache.ways:
            misses.append(line)
    return misses


@each_config
def test_fetches_only_what_lru_misses_and_a_job_empties_it(bench_for, level, config):
    bench, first = bench_for("cache", level, config, stall=0.2), random_lines(config)
    second = first[:-21:-1]
    run_lookups(bench, config, first)
    start_job(bench, config, "cache_job")
    run_lookups(bench, config, second, version=1)
    misses = lru_misses(first, config) + lru_misses(second, config)
    assert [request.line for request in bench.transactions("b_request")] == misses
    if level != "fl":
        hits = len(first + second) - len(misses)
        counts = {"hits": hits, "misses": len(misses), "pointer_hits": 0, "pointer_misses": 0}
        assert read_counters("cache", bench.fixture.dut) == counts


def test_a_line_is_fetched_once_for_its_bursts_and_its_elements(bench_for, level):
    config = CONFIGS["small"]
    bench = bench_for("cache", level, config)
    run_lookups(bench, config, [], gathers=[Gather({0: 8, 1: 9, 3: 3}), Gather({2: 2})])
    run_lookups(bench, config, [4, 1])
    assert [request.line for request in bench.transactions("b_request")] == [4, 1]
    if level != "fl":
        counts = {"hits": 2, "misses": 0, "pointer_hits": 2, "pointer_misses": 2}
        assert read_counters("cache", bench.fixture.dut) == counts


def test_misses_overlap(bench_for, level):
    bench = bench_for("cache", level, CONFIGS["small"])
    run_lookups(bench, CONFIGS["small"], RIVAL_LINES, dram_starts=20)
    early = [int(message.line) for cycle, port, _, message in bench.log if port == "b_request" and cycle < 20]
    assert early == [0, 12, 24, 36, 0, 24]
