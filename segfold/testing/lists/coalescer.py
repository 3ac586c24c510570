"""The test list of the coalescer."""

import random
from collections.abc import Sequence
from typing import Any

from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.arch.transactions import Elements, Line, Slice
from segfold.config.schema import Config
from segfold.harness.bench import Bench
from segfold.testing.scenarios import STALLS, Scenarios
from segfold.testing.stimuli import run_for, small, start_job, words_of

CONFIGS = {
    # A segment is as long as a line.
    "small": small(array__cols=8, controller__lookahead=8),
    "minimal": small(
        array__cols=1, array__column_bits=8, multicast__width=1, controller__lookahead=1, cache__line=32
    ),
    "odd_int8": small(
        array__cols=3, array__column_bits=19, multicast__width=3, controller__lookahead=3, dtype="int8"
    ),
}
SCENARIOS = Scenarios(CONFIGS)


def random_slices(config: Config) -> list[range]:
    """The addresses in each: runs that go on or stay in a line, with jumps and empty slices in between."""
    dice, line, length = random.Random(1), config.line_elements, config.segment_length
    top = 1 << ELEMENT_ADDRESS_BITS
    # Line 0 comes first, since a register that was only cleared would seem to hold it.
    slices = [
        range(3 * line, 3 * line),
        range(1),
        range(top - length, top),
        range(top // 2 - 1, top // 2 - 1 + length),
    ]
    # Then every slice needs two lines.
    slices += [range(start - 1, start - 1 + length) for start in range(3 * line, 33 * line, 3 * line)]
    start = 0
    for _ in range(60):
        near, far = start - start % line + dice.randrange(line), dice.randrange(top // 2)
        start = dice.choice([start, start, near, far])
        if dice.random() < 0.15:
            slices.append(range(far, far))
        slices.append(range(start, start + dice.choice([length, dice.randint(1, length)])))
        start = slices[-1].stop
    return slices


def _elements_at(addresses: range, config: Config, version: int) -> Elements:
    cols, values = [], []
    for line, place in (divmod(address, config.line_elements) for address in addresses):
        words = words_of(line, config, version)
        cols.append(words[2 * place] % (1 << config.array.column_bits))
        values.append(words[2 * place + 1] % (1 << config.value_bits))
    return Elements(cols, values)


def run_slices(
    bench: Bench, config: Config, slices: Sequence[range], version: int = 0, held_up: str | None = None
) -> None:
    """Play the B loader and the cache. At first, nobody takes from lane 0 of the output `held_up`."""
    earlier = len(bench.in_order("slice_response"))

    def answer(request: Any) -> None:
        bench.send("line_response", [Line(words_of(int(request.line), config, version))])

    bench.send("slice_request", [Slice(addresses.start, len(addresses)) for addresses in slices])
    if held_up:
        bench.shut.add((held_up, 0))
        run_for(bench, 15, {"line_request": answer})
        bench.shut.clear()
    bench.run(
        lambda: len(bench.in_order("slice_response")) >= earlier + len(slices), {"line_request": answer}
    )
    answers = bench.transactions("slice_response")[earlier:]
    assert answers == [_elements_at(addresses, config, version) for addresses in slices]


@SCENARIOS.add(stalls=STALLS, held_up=["line_request", "slice_response"])
def cuts_slices_from_one_line_or_two(bench: Bench, config: Config, held_up: str) -> None:
    start_job(bench, config, "coalescer_job")
    run_slices(bench, config, random_slices(config), held_up=held_up)
    start_job(bench, config, "coalescer_job")
    run_slices(bench, config, random_slices(config)[:-8:-1], version=1)


@SCENARIOS.add("small")
def b_may_change_between_jobs(bench: Bench, config: Config) -> None:
    for version in range(2):
        start_job(bench, config, "coalescer_job")
        run_slices(bench, config, [range(17, 20)], version)
