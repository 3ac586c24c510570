"""How our B loader gathers the rows of a tile."""

from collections import Counter

import pytest

from segfold.arch import sizes
from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.arch.transactions import TILE_BITS
from segfold.testing.lists.b_loader import CONFIGS, Neighbours
from segfold.testing.stimuli import run_for, small
from tests.components.stress import assert_rtl_equals_cl, one_bit_apart

SMALL, ODD = CONFIGS["small"], CONFIGS["odd_int8"]
each_timed_level = pytest.mark.parametrize("level", ["cl", "rtl"])


def b(*ks):
    """Rows of B of one segment each."""
    return [range(2 * k, 2 * k + 2) for k in ks]


def groups_of(*tiles):
    """Each k of each tile once, with all the PE rows that want it."""
    return Counter(
        frozenset(row for row, ks in tile.items() if k in ks)
        for tile in tiles
        for k in set().union(*tile.values())
    )


def run_tiles(around, *tiles, first=3):
    before = len(around.bench.transactions("segment"))
    for number, tile in enumerate(tiles):
        around.offer_tile((first + 2 * number) % 2**TILE_BITS, {row: b(*ks) for row, ks in tile.items()})
    return Counter(map(frozenset, around.run()[before:]))


@each_timed_level
def test_each_k_of_a_tile_is_sent_once_to_all_its_rows(bench_for, level):
    """PE row 2 has empty rows in two tiles, and must not run ahead into them."""
    tiles = (
        {0: [0, 1, 2, 5], 1: [1, 2, 3], 2: [2, 3, 5], 3: [5]},
        {0: [1, 4], 1: [4], 3: [0, 1, 4]},
        {1: [2], 3: [2, 4]},
        {0: [4], 2: [1, 2, 4]},
    )
    assert run_tiles(Neighbours(bench_for("b_loader", level, SMALL), SMALL), *tiles) == groups_of(*tiles)


@each_timed_level
@pytest.mark.parametrize(("lag", "shares"), [(sizes.group_slots(SMALL) - 3, True), (40, False)])
def test_a_group_waits_for_a_row_that_is_behind_until_the_table_is_full(bench_for, level, lag, shares):
    tile = {0: range(lag + 1), 1: [lag], 2: [0], 3: [0]}
    sent = run_tiles(Neighbours(bench_for("b_loader", level, SMALL), SMALL), tile, first=1)
    assert (sent[frozenset({0, 1})], sent[frozenset({1})]) == (shares, not shares)


@each_timed_level
def test_groups_that_all_rows_have_passed_leave_before_the_tile_ends(bench_for, level):
    around = Neighbours(bench_for("b_loader", level, SMALL), SMALL)
    for row in range(SMALL.array.rows):
        for addresses in b(1, 2, 3):
            around.offer(row, addresses, tile=1)
    run_for(around.bench, 20, around.respond)
    assert [int(request.start) for request in around.bench.in_order("slice_request")] == [2, 4]


@each_timed_level
@pytest.mark.parametrize(
    ("delay", "shares"), [(sizes.TILE_PATIENCE - 1, True), (sizes.TILE_PATIENCE + 4, False)]
)
def test_a_tile_waits_a_while_for_rows_that_have_not_begun(bench_for, level, delay, shares):
    around = Neighbours(bench_for("b_loader", level, SMALL), SMALL)
    around.offer_tile(1, {0: b(7)})
    for _ in range(delay):
        around.bench.tick()
    around.offer_tile(1, {1: b(7)})
    assert around.run() == ([{0, 1}] if shares else [{0}, {1}])


def test_rtl_equals_cl_when_a_row_stops_halfway_and_the_next_tile_goes_on_without_it():
    config = small(array__rows=2, multicast__width=1)

    def scenario(bench):
        around = Neighbours(bench, config)
        around.offer(0, b(1)[0], tile=1)
        assert run_tiles(around, {1: [1]}, {1: [2]}, first=1) == groups_of({0: [1], 1: [1]}, {1: [2]})
        assert bench.cycle > sizes.TILE_TIMEOUT
        around.offer(0, b(3)[0], last=True, tile=1)
        around.run()

    assert_rtl_equals_cl("b_loader", config, scenario, longest=3)


@each_timed_level
def test_a_rerun_costs_its_tile_some_sharing_and_later_tiles_none(bench_for, level):
    around = Neighbours(bench_for("b_loader", level, SMALL), SMALL)
    full = dict.fromkeys(range(4), (1, 2))
    around.offer_tile(3, {1: b(8)})
    assert run_tiles(around, full, full, full) == groups_of(
        {0: (1, 2), 1: [8], 2: (1, 2), 3: (1, 2)}, {1: (1, 2)}, full, full
    )


def test_rtl_equals_cl_for_every_bit_of_a_groups_place_and_of_a_tile():
    config = small(array__rows=2, array__cols=2, array__column_bits=8, multicast__width=1)
    base = 0x15555554

    def scenario(bench):
        around, tile = Neighbours(bench, config), 1
        for other in one_bit_apart(base, ELEMENT_ADDRESS_BITS):
            tile = (tile + 10) % 2**TILE_BITS
            around.offer_tile(tile, {0: [range(base, base + 1)], 1: [range(1), range(other, other + 1)]})
        around.run()

    assert_rtl_equals_cl("b_loader", config, scenario, longest=4)


def test_rtl_equals_cl_while_tiles_overflow_the_table():
    def scenario(bench):
        around = Neighbours(bench, ODD)
        dice = around.dice
        for tile in range(3, 15, 2):
            rows = dice.sample(range(ODD.array.rows), dice.choice([2, 4, 5, 5]))
            ks = {row: sorted(dice.choices(range(24), k=dice.choice([1, 4, 20]))) for row in rows}
            around.offer_tile(tile, {row: [range(8 * k, 8 * k + 1 + k % 5) for k in ks[row]] for row in rows})
        around.run()

    shut = {"slice_response": range(25), "segment": range(60, 90)}
    assert_rtl_equals_cl("b_loader", ODD, scenario, longest=8, shut=shut)
