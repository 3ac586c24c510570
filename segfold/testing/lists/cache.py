"""The test list of the cache."""

import random
from collections.abc import Callable, Sequence
from typing import Any

from segfold.arch.layout import BURST_WORDS, LINE_ADDRESS_MASK
from segfold.arch.transactions import Gather, Line, LineRequest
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
        cache__pointer_lanes=1,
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


def random_gathers(config: Config, lines: Sequence[int], count: int) -> list[Gather]:
    """Of one burst to all that fit, from these lines. There are none if the cache has no lanes for them."""
    dice, lanes, line_bursts = random.Random(3), config.pointer_lanes, config.line_words // BURST_WORDS
    bursts = [
        (line * line_bursts + place) & LINE_ADDRESS_MASK for line in lines for place in range(line_bursts)
    ]
    return [
        Gather({burst % lanes: burst for burst in dice.choices(bursts, k=dice.randint(1, 2 * lanes))})
        for _ in range(count if lanes else 0)
    ]


def _words_of_burst(burst: int, config: Config, version: int) -> list[int]:
    line, first = divmod(burst * BURST_WORDS, config.line_words)
    return words_of(line, config, version)[first : first + BURST_WORDS]


def run_lookups(
    bench: Bench,
    config: Config,
    lines: Sequence[int],
    dram_starts: int = 0,
    version: int = 0,
    gathers: Sequence[Gather] = (),
    each_cycle: Callable[[], None] = lambda: None,
) -> None:
    """Play the coalescer, the pointer buffer, and a DRAM that answers nothing for `dram_starts` cycles."""
    earlier = len(bench.in_order("line_response"))
    bursts = bench.received.get("gather_response", [])
    due = [
        [gather.bursts[lane] for gather in gathers if lane in gather.bursts] for lane in range(len(bursts))
    ]
    ends = [len(had) + len(more) for had, more in zip(bursts, due, strict=True)]

    def is_done() -> bool:
        each_cycle()
        has_bursts = all(len(had) >= end for had, end in zip(bursts, ends, strict=True))
        return has_bursts and len(bench.in_order("line_response")) >= earlier + len(lines)

    def answer(request: Any) -> None:
        bench.send("b_response", [Line(words_of(int(request.line), config, version))])

    bench.send("line_request", map(LineRequest, lines))
    if gathers:
        bench.send("gather_request", gathers)
    for _ in range(dram_starts):
        bench.tick()
    bench.run(is_done, {"b_request": answer})
    answers = bench.transactions("line_response")[earlier:]
    assert answers == [Line(words_of(line, config, version)) for line in lines]
    for lane, asked in enumerate(due):
        answers = bench.transactions("gather_response", lane)[ends[lane] - len(asked) :]
        assert [answer.words for answer in answers] == [_words_of_burst(at, config, version) for at in asked]


@SCENARIOS.add(stalls=STALLS)
def answers_in_order_and_b_may_change_between_jobs(bench: Bench, config: Config) -> None:
    start_job(bench, config, "cache_job")
    run_lookups(bench, config, random_lines(config), dram_starts=25)
    start_job(bench, config, "cache_job")
    run_lookups(bench, config, random_lines(config)[:-30:-1], version=1)


@SCENARIOS.add()
def serves_pointers_from_the_same_lines(bench: Bench, config: Config) -> None:
    """The pointer buffer takes no answer before it has had those of the gathers before."""
    lines = random_lines(config)[20:60]
    gathers = random_gathers(config, lines, 16)
    lanes = range(config.pointer_lanes)
    numbers = [[n for n, gather in enumerate(gathers) if lane in gather.bursts] for lane in lanes]

    def take_in_order() -> None:
        awaited = [numbers[lane][len(bench.received["gather_response"][lane]) :][:1] for lane in lanes]
        oldest = min(filter(None, awaited), default=[])
        bench.shut = {("gather_response", lane) for lane in lanes if awaited[lane] > oldest}

    start_job(bench, config, "cache_job")
    run_lookups(bench, config, lines, dram_starts=10, gathers=gathers, each_cycle=take_in_order)


@SCENARIOS.add("small")
def a_line_evicted_on_its_way_is_still_served(bench: Bench, config: Config) -> None:
    start_job(bench, config, "cache_job")
    run_lookups(bench, config, RIVAL_LINES, dram_starts=20)
