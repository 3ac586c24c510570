import random

import pytest

from segfold.arch.messages import Messages, make
from segfold.harness.levels import read_counters
from tests.components.support import STALLS, behaviour, small, start_job, words_of

CONFIGS = {
    # 12 sets of 2 ways in 4 banks.
    "small": small(controller__lookahead=16),
    "one_line": small(
        multicast__width=1,
        controller__lookahead=1,
        cache__size=32,
        cache__line=32,
        cache__ways=1,
        cache__banks=1,
    ),
    # 10 sets of 3 ways, in fewer banks than there are lanes.
    "odd": small(
        multicast__width=3,
        controller__lookahead=3,
        cache__size=960,
        cache__line=32,
        cache__ways=3,
        cache__banks=2,
    ),
}
each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)


def random_lines(config):
    """A burst of misses, a fight for one set, and reuse among a few more lines than fit."""
    dice, sets, ways = random.Random(1), config.cache.sets, config.cache.ways
    top = (1 << 27) - 1
    one_set = [top - sets * dice.randrange(top // sets) for _ in range(ways)] + [top]
    pool = range(min(sets, 6) * (ways + 1))
    burst = list(range(min(sets * ways + 2, 20)))
    reuse = [line // min(sets, 6) * sets + line % min(sets, 6) for line in dice.choices(pool, k=50)]
    return burst + dice.choices(one_set, k=20) + reuse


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


def run_lookups(bench, config, lines, dram_starts=0, version=0):
    """Play the coalescer, and a DRAM that answers nothing for `dram_starts` cycles."""
    messages, total = Messages(config), len(bench.in_order("line_response")) + len(lines)

    def answer(request):
        bench.send("b_response", [make(messages.Line, words=words_of(int(request.line), config, version))])

    bench.send("line_request", map(messages.LineRequest, lines))
    for _ in range(dram_starts):
        bench.tick()
    bench.run(lambda: len(bench.in_order("line_response")) >= total, {"b_request": answer})


@each_config
@pytest.mark.parametrize("stall", STALLS)
def test_answers_in_order_and_fetches_only_what_lru_misses(bench_for, level, config, stall):
    bench = bench_for("cache", level, config, stall=stall)
    lines = random_lines(config)
    run_lookups(bench, config, lines)
    answers = [[int(word) for word in line.words] for line in bench.in_order("line_response")]
    assert answers == [words_of(line, config) for line in lines]
    misses = lru_misses(lines, config)
    assert [int(request.line) for request in bench.in_order("b_request")] == misses
    if level != "fl":
        hits = len(lines) - len(misses)
        assert read_counters("cache", bench.fixture.dut) == {"hits": hits, "misses": len(misses)}


def test_misses_overlap_and_a_line_evicted_on_its_way_is_still_served(bench_for, level):
    config = CONFIGS["small"]
    bench = bench_for("cache", level, config)
    lines = [0, 0, 12, 0, 24, 36, 0, 24]  # All in one set of two ways.
    run_lookups(bench, config, lines, dram_starts=20)
    early = [int(message.line) for cycle, port, _, message in bench.log if port == "b_request" and cycle < 20]
    assert early == [0, 12, 24, 36, 0, 24]
    answers = [[int(word) for word in line.words] for line in bench.in_order("line_response")]
    assert answers == [words_of(line, config) for line in lines]


@each_config
def test_a_job_empties_it_so_b_may_have_changed(bench_for, level, config):
    bench = bench_for("cache", level, config)
    first = random_lines(config)[-20:]
    second = first[::-1]
    run_lookups(bench, config, first)
    start_job(bench, config, "cache_job")
    run_lookups(bench, config, second, version=1)
    answers = [[int(word) for word in line.words] for line in bench.in_order("line_response")]
    assert answers[len(first) :] == [words_of(line, config, 1) for line in second]
    fetched = [int(request.line) for request in bench.in_order("b_request")]
    assert fetched == lru_misses(first, config) + lru_misses(second, config)


def run_two_jobs(bench, config):
    run_lookups(bench, config, random_lines(config), dram_starts=25)
    start_job(bench, config, "cache_job")
    run_lookups(bench, config, random_lines(config)[:-30:-1], version=1)


@each_config
@pytest.mark.parametrize("stall", STALLS)
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config, stall):
    cl, rtl = (bench_for("cache", level, config, stall=stall, seed=1) for level in ("cl", "rtl"))
    run_two_jobs(cl, config)
    run_two_jobs(rtl, config)
    assert behaviour(rtl, "cache") == behaviour(cl, "cache")
