import random
from itertools import groupby, pairwise

import pytest

from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.arch.messages import Messages, make, meaning
from segfold.harness.levels import read_counters
from tests.components.stress import assert_rtl_equals_cl, one_bit_apart
from tests.components.support import STALLS, behaviour, run_for, small, start_job, words_of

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
each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)


def random_slices(config):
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


def cache_of(bench, config, version=0):
    def answer(request):
        words = words_of(int(request.line), config, version)
        bench.send("line_response", [make(Messages(config).Line, words=words)])

    return {"line_request": answer}


def run_slices(bench, config, slices, version=0, before=None):
    """Play the B loader and the cache, and return the answers. `before` runs once the slices are offered."""
    earlier, Slice = len(bench.in_order("slice_response")), Messages(config).Slice
    bench.send("slice_request", [Slice(addresses.start, len(addresses)) for addresses in slices])
    if before:
        before()
    total = earlier + len(slices)
    bench.run(lambda: len(bench.in_order("slice_response")) >= total, cache_of(bench, config, version))
    return [meaning(elements) for elements in bench.in_order("slice_response")[earlier:]]


def elements_at(addresses, config, version=0):
    col, value = [], []
    for line, place in (divmod(address, config.line_elements) for address in addresses):
        words = words_of(line, config, version)
        col.append(words[2 * place] % (1 << config.array.column_bits))
        value.append(words[2 * place + 1] % (1 << config.value_bits))
    return {"count": len(addresses), "col": col, "value": value}


@each_config
@pytest.mark.parametrize("stall", STALLS)
def test_cuts_slices_from_one_line_or_two_and_looks_up_each_run_once(bench_for, level, config, stall):
    bench, slices = bench_for("coalescer", level, config, stall=stall), random_slices(config)
    assert run_slices(bench, config, slices) == [elements_at(addresses, config) for addresses in slices]

    lines = [[address // config.line_elements for address in addresses] for addresses in slices if addresses]
    lookups = [line for line, _ in groupby(line for touched in lines for line in touched)]
    assert [int(request.line) for request in bench.in_order("line_request")] == lookups
    if level != "fl":
        shared = sum(before[-1] == after[0] for before, after in pairwise(lines))
        assert read_counters("coalescer", bench.fixture.dut) == {"coalesced": shared}


def test_a_job_forgets_the_latest_line_so_b_may_have_changed(bench_for, level):
    config, addresses = CONFIGS["small"], range(17, 20)
    bench = bench_for("coalescer", level, config)
    for version in range(2):
        start_job(bench, config, "coalescer_job")
        assert run_slices(bench, config, [addresses], version) == [elements_at(addresses, config, version)]


@each_config
@pytest.mark.parametrize("stall", STALLS)
@pytest.mark.parametrize("output", ["line_request", "slice_response"])
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config, stall, output):
    def run(level):
        bench = bench_for("coalescer", level, config, stall=stall)

        def hold_up_lane_0():
            bench.shut.add((output, 0))
            run_for(bench, 15, cache_of(bench, config))
            bench.shut.clear()

        slices = random_slices(config)
        run_slices(bench, config, slices, before=hold_up_lane_0)
        start_job(bench, config, "coalescer_job")
        run_slices(bench, config, slices[:-8:-1], version=1)
        return behaviour(bench, "coalescer")

    assert run("rtl") == run("cl")


def test_rtl_equals_cl_for_every_bit_of_a_line_while_its_queues_fill_and_drain():
    config = small(array__column_bits=8, multicast__width=4, cache__line=32, dtype="int8")
    base = 0x15555555
    slices = [
        range(at, at + 1) for other in one_bit_apart(base, ELEMENT_ADDRESS_BITS) for at in (other, base)
    ]
    slices += random_slices(config)

    def scenario(bench):
        assert run_slices(bench, config, slices) == [elements_at(addresses, config) for addresses in slices]

    shut = {"line_request": range(30, 40), "line_response": range(20), "slice_response": range(50, 65)}
    assert_rtl_equals_cl("coalescer", config, scenario, longest=6, shut=shut)
