import random
from collections import Counter

import numpy as np
import pytest

from segfold.arch.sizes import SIDES
from segfold.arch.structs import make, struct_of
from segfold.arch.unit_messages import PeRequest
from segfold.testing.stimuli import small, top_column, word
from tests.components.units import each, exchange, timed_responses
from tests.datatypes.formats import Sloppy

CONFIGS = {"fp32": small(), "shallow_int8": small(dtype="int8", array__fifo_depth=1, array__column_bits=17)}
VIRTUAL_ROWS = 8
# The last keeps the queue of responses full, so that the PE stalls.
STALLS = [0, 0.5, 0.85]


def number(config, bits):
    return float(np.uint32(bits).view(np.float32 if config.dtype == "fp32" else np.int32))


def drained(count):
    return lambda responses: sum(int(response.drained) for response in responses) >= count


def run_virtual_rows(bench, config, evictions=0):
    """Each virtual row is drained while the next one fills. Returns their sums, and the responses."""
    dice, kind = random.Random(1), struct_of(PeRequest, config)
    requests, rows = [], []
    for index in range(VIRTUAL_ROWS):
        cols, sums = dice.sample([0, 5, 6, 5 + (1 << 16), top_column(config)], 3), Counter()
        for _ in range(dice.randint(1, 12)):
            if dice.random() < evictions:
                requests.append(make(kind, parity=index % 2, evicts=1))
            request = make(kind, parity=index % 2, pushes=dice.random() < 0.8)
            if request.pushes:
                col, a, b = dice.choice(cols), dice.randint(-128, 127), dice.randint(-128, 127)
                request.col @= col
                request.product @= word(config, a * b)
                sums[col] += a * b
            if not request.pushes or dice.random() < 0.7:
                col, value = dice.choice(cols), dice.randint(-99_999, 99_999)
                request.arrives @= 1 << dice.randrange(SIDES)
                request.link_col @= col
                request.link_value @= word(config, value)
                sums[col] += value
            requests.append(request)
        rows.append(sums)
        requests.append(make(kind, parity=(index - 1) % 2, drains=1))
    requests.append(make(kind, parity=(VIRTUAL_ROWS - 1) % 2, drains=1))
    return rows, exchange(bench, requests, drained(VIRTUAL_ROWS))


@each(CONFIGS)
@pytest.mark.parametrize("stall", STALLS)
def test_it_keeps_the_smallest_column_and_forwards_the_rest(bench_for, level, config, stall):
    rows, responses = run_virtual_rows(bench_for("pe", level, config, stall=stall), config)
    forwarded, seen = [Counter(), Counter()], []
    for response in responses:
        col, value, others = response["col"], number(config, response["value"]), forwarded[response["parity"]]
        if response["drained"]:
            seen.append([(col, value), *sorted(others.items())])
            others.clear()
        else:
            others[col] += value
    assert seen == [sorted(sums.items()) for sums in rows]


@each(CONFIGS)
@pytest.mark.parametrize("stall", STALLS)
def test_an_evicted_entry_is_forwarded_after_all_that_was_queued(bench_for, level, config, stall):
    kind, top = struct_of(PeRequest, config), top_column(config)
    one, requests = word(config, 1), []
    # Elements from a neighbour go first, so the products pile up in the FIFO.
    for col in (top, 3):
        both = make(kind, pushes=1, col=col, product=one, arrives=1, link_col=col, link_value=word(config, 9))
        requests += [both] * 3 + [make(kind, evicts=1)] * 2 + [make(kind, drains=1)]
    requests = [
        make(kind, parity=1, pushes=1, col=7, product=one),
        *requests,
        make(kind, parity=1, drains=1),
    ]
    responses = exchange(bench_for("pe", level, config, stall=stall), requests, drained(1))
    assert [(r["drained"], r["parity"], r["col"], number(config, r["value"])) for r in responses] == [
        (False, 0, top, 30),
        (False, 0, 3, 30),
        (True, 1, 7, 1),
    ]


@pytest.mark.parametrize(
    ("name", "values", "total"),
    [("shallow_int8", [2**31 - 1, 2], 1 - 2**31), ("fp32", [2**24, 1, 1], 2**24)],
    ids=["int32_wraps", "fp32_rounds_each_sum"],
)
def test_sums_have_32_bits(bench_for, level, name, values, total):
    config = CONFIGS[name]
    kind = struct_of(PeRequest, config)
    requests = [make(kind, arrives=1, link_value=word(config, value)) for value in values]
    responses = exchange(bench_for("pe", level, config), [*requests, make(kind, drains=1)], drained(1))
    assert [response["value"] for response in responses] == [word(config, total)]


def equal_runs(config, value):
    """Runs of one column with no gap, broken by smaller and larger columns and by the other context.

    In fp32 that meets a sum on its way, and the twin, with every kind of element.
    """
    dice, kind, requests, sums = random.Random(3), struct_of(PeRequest, config), [], [Counter(), Counter()]
    held, parity = [top_column(config) - 9] * 2, 0
    for _ in range(500):
        parity ^= dice.random() < 0.2
        col = held[parity] + dice.choices([0, -1, 1], [12, 2, 1])[0]
        held[parity] = min(held[parity], col)
        amount = value(dice)
        sums[parity][col] += amount
        requests.append(make(kind, parity=parity, arrives=1, link_col=col, link_value=word(config, amount)))
        requests += [make(kind)] * dice.choices([0, 1, 3], [12, 2, 1])[0]
    return [*requests, make(kind, drains=1), make(kind, drains=1, parity=1)], sums


@each(CONFIGS)
@pytest.mark.parametrize("stall", [0, 0.7])
def test_no_value_is_lost_while_the_adder_is_busy(bench_for, level, config, stall):
    requests, sums = equal_runs(config, lambda dice: dice.randint(1, 9999))
    seen = [Counter(), Counter()]
    for response in exchange(bench_for("pe", level, config, stall=stall), requests, drained(2)):
        seen[response["parity"]][response["col"]] += number(config, response["value"])
    assert seen == sums


@pytest.mark.parametrize("level", ["cl", "rtl"])
def test_equal_elements_are_added_one_a_cycle(bench_for, level):
    config = CONFIGS["fp32"]
    kind, bench = struct_of(PeRequest, config), bench_for("pe", level, config)
    requests = [make(kind, pushes=1, product=word(config, n)) for n in range(100)]
    (total,) = exchange(bench, [*requests, make(kind, drains=1)], drained(1))
    assert total["value"] == word(config, 4950)
    assert bench.cycle < 130, "an add in every other cycle would take 200"


def test_rtl_adds_in_the_order_of_cl(bench_for):
    config = CONFIGS["fp32"]
    requests, _ = equal_runs(config, lambda dice: dice.uniform(-9, 9))
    cl, rtl = (bench_for("pe", level, config, stall=0.1) for level in ("cl", "rtl"))
    for bench in (cl, rtl):
        exchange(bench, requests, drained(2))
    assert timed_responses(rtl) == timed_responses(cl)


@pytest.mark.parametrize("name", CONFIGS)
def test_every_bit_of_a_column_counts(bench_for, level, name):
    config = CONFIGS[name]
    kind, requests, expected = struct_of(PeRequest, config), [], []
    for bit in range(config.array.column_bits):
        cols = sorted([5, 5 ^ 1 << bit], reverse=bit % 2 == 0)
        requests += [*(make(kind, pushes=1, col=col) for col in cols), make(kind, drains=1)]
        expected += [max(cols), min(cols)]
    responses = exchange(bench_for("pe", level, config), requests, drained(config.array.column_bits))
    assert [response["col"] for response in responses] == expected


@each(CONFIGS)
@pytest.mark.parametrize("stall", STALLS)
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config, stall):
    cl, rtl = (bench_for("pe", level, config, stall=stall) for level in ("cl", "rtl"))
    run_virtual_rows(cl, config, evictions=0.3)
    run_virtual_rows(rtl, config, evictions=0.3)
    assert timed_responses(rtl) == timed_responses(cl)


def test_a_datatypes_own_adder_makes_the_sums(bench_for, level):
    config = small(dtype=Sloppy)
    kind = struct_of(PeRequest, config)
    requests = [make(kind, arrives=1, link_value=value) for value in (7, 7, 1)]
    responses = exchange(bench_for("pe", level, config), [*requests, make(kind, drains=1)], drained(1))
    assert [response["value"] for response in responses] == [11]
