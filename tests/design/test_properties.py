"""What must hold for any matrices on any configuration."""

import numpy as np
from hypothesis import example, given, settings

from segfold import simulate
from segfold.arch.sizes import CONTEXTS
from segfold.cl.mesh import path_of
from segfold.cl.pe import of_context
from tests.components.support import small
from tests.design.support import assert_exact, configs, each_cycle, products, random_matrix

EMPTY = 1 << 32
FOLDING = (
    (random_matrix(16, 12, 0.1, 1, skew=0.4), random_matrix(12, 40, 0.2, 2)),
    small(array__scratchpad_depth=64, array__scratchpad_banks=1),
)


@settings(max_examples=400)
@given(products(), configs())
def test_every_run_ends_with_the_right_product(product, config):
    result = simulate(*product, config=config)
    assert_exact(result, *product)
    stats, array = result.stats, result.stats.counters["array"]
    assert (
        sum(count for name, count in array.items() if "row_cycles" in name)
        == stats.cycles * config.array.rows
    )
    assert stats.cycles >= stats.lower_bounds["multicast"]


def test_the_folding_example_folds_and_spills():
    product, config = FOLDING
    stats = simulate(*product, config=config).stats
    assert stats.folds > 0
    assert stats.spills > 0


@settings(max_examples=25)
@given(products(largest=12), configs(array__segment_bc=True))
@example(*FOLDING)
def test_the_mapping_invariants_hold_in_a_rows_own_pes_and_no_pe_has_two_owners(product, config):
    cols, earlier = config.array.cols, {}
    for state in each_cycle(*product, config):
        array = state["array"]
        paths = [path_of(array["row"][r], r, cols) for r in range(config.array.rows)]
        assert sorted(pe for path in paths for pe in path) == list(range(config.array.rows * cols))
        for r, index in np.ndindex(config.array.rows, CONTEXTS):
            row = array["row"][r]
            entries = row["pes"]["held"][index]
            if (row["drain_phase"] and row["draining"] == index) or not entries["valid"]:
                earlier.pop((r, index), None)
                continue
            held = [int(entries["col"][p]) if entries["valid"] >> p & 1 else EMPTY for p in range(cols)]
            # Entries only move right, so the column in a PE only falls.
            assert all(now <= then for now, then in zip(held, earlier.get((r, index), []), strict=False))
            earlier[r, index] = held
            moving = row["pes"]["link"], row["pes"]["twin"], *row["pes"]["fifo"]
            if not any(part["valid"] & of_context(index, part["context"]) for part in moving):
                used = [col for col in held if col != EMPTY]
                assert held[: len(used)] == used, "row saturation"
                assert used == sorted(set(used)), "injectivity and column ordering"


def newest(channel):
    return channel["slot"][(channel["pushed"] - 1) % len(channel["slot"])]


def pair(message, row, b):
    return int(message["last"]) >> row & 1, int(message["a"][row]), tuple(b["col"][: b["count"]].tolist())


@settings(max_examples=40)
@given(products(largest=12), configs())
@example(*FOLDING)
def test_select_a_rules(product, config):
    rows, lanes = range(config.array.rows), config.multicast.width
    offered, issued = [[] for _ in rows], [[] for _ in rows]
    on_lane = [[] for _ in range(lanes)]
    selections = 0
    for state in each_cycle(*product, config):
        wires = state["wires"]
        assert state["window"]["occupied"] <= config.controller.window
        for lane, seen in enumerate(on_lane):
            if wires["segment"][lane]["pushed"] > len(seen):
                segment = newest(wires["segment"][lane])
                seen.append({r: pair(segment, r, segment["b"]) for r in rows if segment["rows"] >> r & 1})
        if wires["selection"]["pushed"] > selections:
            selections += 1
            selection = newest(wires["selection"])
            for r in (r for r in rows if selection["rows"] >> r & 1):
                assert selection["lane"][r] < lanes
                issued[r].append(pair(selection, r, selection["b"][selection["lane"][r]]))
    for i in range(sum(map(len, on_lane))):
        for r, wanted in on_lane[i % lanes][i // lanes].items():
            offered[r].append(wanted)
    # Each row gets each of its pairs once, in order, and at most one a cycle.
    assert issued == offered
