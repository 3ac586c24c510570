import random
from collections import Counter

import pytest

from segfold.arch.sizes import PROBES
from segfold.arch.structs import make, struct_of
from segfold.arch.unit_messages import ScratchpadRequest
from segfold.fl.scratchpad import Scratchpad
from segfold.harness.bench import Bench
from segfold.harness.parts.levels import build
from segfold.rtl.lib.sram import Sram
from segfold.testing.scenarios import STALLS
from segfold.testing.stimuli import small, top_column, word
from tests.components.units import alike_columns, each, exchange, timed_responses
from tests.datatypes.formats import Sloppy

CONFIGS = {
    "four_banks": small(array__scratchpad_depth=24, array__scratchpad_banks=4, array__drain_width=2),
    "deep_int8": small(
        dtype="int8", array__scratchpad_depth=36, array__scratchpad_banks=1, array__column_bits=19
    ),
    "two_slots": small(dtype="int8", array__scratchpad_depth=2, array__column_bits=8),
    "absent": small(dtype="int8", array__scratchpad_depth=0, array__drain_width=1),
}
BUILT = {name: config for name, config in CONFIGS.items() if name != "absent"}


def run_rows(bench, config, rows):
    """Send rows, each as its columns in order of arrival and `whole`. Returns where each piece stops.

    A piece must hold the sum of every column below that, and nothing else.
    """
    dice, kind = random.Random(1), struct_of(ScratchpadRequest, config)
    requests, sums = [], [Counter() for _ in rows]
    for (cols, whole), row in zip(rows, sums, strict=True):
        for index, col in enumerate(cols):
            value = dice.randint(1, 9999) * (1 if config.dtype == "fp32" else -99_999)
            requests.append(
                make(kind, last=index == len(cols) - 1, whole=whole, col=col, value=word(config, value))
            )
            row[col] += value

    def done(responses):
        owed = sum(int(response.length) - int(response.valid).bit_count() for response in responses)
        return sum(int(response.announces) for response in responses) >= len(rows) and owed <= 0

    pieces = []
    for response in exchange(bench, requests, done):
        if response["announces"]:
            pieces.append((response, []))
        pieces[-1][1].extend(zip(response["col"].values(), response["value"].values(), strict=True))
    stops = [piece["next_col"] if piece["again"] else None for piece, _ in pieces]
    for (piece, entries), row, stop in zip(pieces, sums, stops, strict=True):
        kept = [(col, word(config, row[col])) for col in sorted(row) if stop is None or col < stop]
        assert (sorted(entries), piece["length"]) == (kept, len(kept))
        assert stop is None or stop in row
    return stops


def random_rows(config):
    """Rows up to twice the slots, with some columns repeated. Short rows overlap the drain of long ones."""
    dice, slots, top = random.Random(2), config.array.scratchpad_slots, top_column(config)
    rows = []
    for length in (1, slots // 2 + 1, 3, slots + 2, 5, min(2 * slots, 50) + 1, 2):
        cols = [top, *dice.sample(range(top), length - 1)]
        cols += cols[:8]
        rows.append((dice.sample(cols, len(cols)), length == slots + 2))
    return rows


@each(CONFIGS)
def test_a_piece_has_the_sums_of_all_columns_before_the_first_given_up(bench_for, level, config):
    rows = random_rows(config)
    stops = run_rows(bench_for("scratchpad", level, config, stall=0.3), config, rows)
    assert stops[3] is not None and stops[5] is not None
    for (cols, _), stop in zip(rows, stops, strict=True):
        assert (stop == min(cols)) == (config.array.scratchpad_slots == 0)


@each(BUILT)
def test_a_run_of_columns_fills_every_slot_of_a_half_or_of_the_whole(bench_for, level, config):
    slots = config.array.scratchpad_slots
    rows = [(range(slots // 2 + extra), False) for extra in (0, 1)]
    rows += [(range(slots + extra), True) for extra in (0, 1)]
    assert run_rows(bench_for("scratchpad", level, config), config, rows) == [None, slots // 2, None, slots]


@pytest.mark.parametrize("order", [1, -1], ids=["rising", "falling"])
def test_columns_that_hash_alike_keep_only_the_slots_that_they_probe(bench_for, level, order):
    config = CONFIGS["deep_int8"]
    cols, size = alike_columns(config, PROBES + 4), 2 * config.array.bank_half
    probed = {sum(range(probe + 1)) % size for probe in range(PROBES)}
    stops = run_rows(bench_for("scratchpad", level, config), config, [(cols[::order] * 2, True)])
    assert stops == [cols[len(probed)]]


@pytest.mark.parametrize("column_bits", [8, 21, 32])
def test_every_level_has_the_same_hash(bench_for, column_bits):
    """The rows overflow, so where each stops depends on every slot that its columns try."""
    config = small(
        dtype="int8", array__scratchpad_depth=108, array__scratchpad_banks=2, array__column_bits=column_bits
    )
    assert Scratchpad(config).sizes.jump_bits > Scratchpad(config).sizes.own_jump_bits
    dice = random.Random(3)
    rows = [(dice.sample(range(cols), 60), False) for cols in (256, 1 << column_bits)]
    fl, cl, rtl = (bench_for("scratchpad", level, config) for level in ("fl", "cl", "rtl"))
    assert run_rows(fl, config, rows) == run_rows(cl, config, rows) == run_rows(rtl, config, rows)
    assert timed_responses(rtl) == timed_responses(cl)


@each(BUILT)
def test_a_slot_is_read_while_it_is_being_written(bench_for, level, config):
    rows = [([top_column(config)] * 9, False), ([5] * 9, False), ([5] * 9, False)]
    assert run_rows(bench_for("scratchpad", level, config), config, rows) == [None] * 3


def test_columns_that_differ_in_any_one_bit_stay_apart(bench_for, level):
    """With one slot for each context the two must meet, so the larger is given up."""
    config = small(array__scratchpad_depth=2)
    pairs = [[5, 5 ^ 1 << bit][:: 1 if bit % 2 else -1] for bit in range(32)]
    rows = [(cols * 2, False) for cols in pairs]
    assert run_rows(bench_for("scratchpad", level, config), config, rows) == list(map(max, pairs))


@each(CONFIGS)
@pytest.mark.parametrize("stall", STALLS)
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config, stall):
    cl, rtl = (bench_for("scratchpad", level, config, stall=stall) for level in ("cl", "rtl"))
    for bench in (cl, rtl):
        rows = [*random_rows(config), (alike_columns(config, 14)[::-1], stall == 0), ([3, 3, 4, 3, 3], False)]
        run_rows(bench, config, rows)
    assert timed_responses(rtl) == timed_responses(cl)


@pytest.mark.parametrize("dtype", ["fp32", "int8"])
def test_a_bank_of_several_srams_clears_them_side_by_side(monkeypatch, dtype):
    """The first element looks at word 0 of the second SRAM, which is among the last to be cleared."""
    monkeypatch.setattr("segfold.arch.sizes.BANK_SRAM_WORDS", 8)
    config = small(dtype=dtype, array__scratchpad_depth=36, array__scratchpad_banks=1)
    cl, rtl = (Bench(build("scratchpad", level, config)) for level in ("cl", "rtl"))
    srams = rtl.fixture.get_all_object_filter(lambda part: isinstance(part, Sram))
    assert sorted(len(sram.words) for sram in srams) == [4, 8, 8, 8, 8]
    for stored in (stored for sram in srams for stored in sram.words):
        stored @= -1
        stored <<= -1
    for bench in (cl, rtl):
        assert run_rows(bench, config, [([8, *range(36)], True), *random_rows(config)])[0] is None
    assert timed_responses(rtl) == timed_responses(cl)


def test_a_datatypes_own_adder_makes_the_sums(bench_for, level):
    config = small(dtype=Sloppy)
    kind = struct_of(ScratchpadRequest, config)
    requests = [make(kind, col=5, value=value, last=value == 1) for value in (7, 7, 1)]
    _, beat = exchange(
        bench_for("scratchpad", level, config), requests, lambda responses: len(responses) == 2
    )
    assert [*beat["value"].values()] == [11]
