"""The test list of the cache."""

import random
from collections.abc import Sequence
from typing import Any

from segfold.arch.layout import LINE_ADDRESS_MASK
from segfold.arch.transactions import Line, LineRequest
from segfold.config.schema import Config
from segfold.harness.bench import Bench
from segfold.testing.scenarios import STALLS, Scenarios
from segfold.testing.stimuli import small, start_job, words_of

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
SCENARIOS = Scenarios(CONFIGS)
# All in one set of the small cache.
RIVAL_LINES = [0, 0, 12, 0, 24, 36, 0, 24]


def random_lines(config: Config) -> list[int]:
    """A burst of misses, a fight for one set, and reuse among a few more lines than fit."""
    dice, sets, ways, top = random.Random(1), config.cache.sets, config.cache.ways, LINE_ADDRESS_MASK
    one_set = [top - sets * dice.randrange(top // sets) for _ in range(ways)] + [top]
    pool = range(min(sets, 6) * (ways + 1))
    burst = list(range(min(sets * ways + 2, 20)))
    reuse = [line // min(sets, 6) * sets + line % min(sets, 6) for line in dice.choices(pool, k=50)]
    return burst + dice.choices(one_set, k=20) + reuse


def run_lookups(
    bench: Bench, config: Config, lines: Sequence[int], dram_starts: int = 0, version: int = 0
) -> None:
    """Play the coalescer, and a DRAM that answers nothing for `dram_starts` cycles."""
    earlier = len(bench.in_order("line_response"))

    def answer(request: Any) -> None:
        bench.send("b_response", [Line(words_of(int(request.line), config, version))])

    bench.send("line_request", map(LineRequest, lines))
    for _ in range(dram_starts):
        bench.tick()
    bench.run(lambda: len(bench.in_order("line_response")) >= earlier + len(lines), {"b_request": answer})
    answers = bench.transactions("line_response")[earlier:]
    assert answers == [Line(words_of(line, config, version)) for line in lines]


@SCENARIOS.add(stalls=STALLS)
def answers_in_order_and_b_may_change_between_jobs(bench: Bench, config: Config) -> None:
    start_job(bench, config, "cache_job")
    run_lookups(bench, config, random_lines(config), dram_starts=25)
    start_job(bench, config, "cache_job")
    run_lookups(bench, config, random_lines(config)[:-30:-1], version=1)


@SCENARIOS.add("small")
def a_line_evicted_on_its_way_is_still_served(bench: Bench, config: Config) -> None:
    start_job(bench, config, "cache_job")
    run_lookups(bench, config, RIVAL_LINES, dram_starts=20)
