"""Frames are worked out from the state alone, so the hardware's own counters can check them."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

from segfold import SegFoldError
from segfold.arch.ports import DEEP_QUEUES
from segfold.tracing.events import ROW_STATES
from segfold.tracing.frames import frames
from segfold.tracing.profile import profile
from tests.design.support import configs, products, random_matrix
from tests.report.support import EVENTFUL, QUICK, SMALL, replay

WHOLE_RUN = range(10**6)
A, B = EVENTFUL


def events(frame, cols):
    seen = Counter({f"array.{state}_row_cycles": 0 for state in ROW_STATES})
    seen["window.multicasts"] = sum(bool(segment.sent) for segment in frame.window)
    seen["window.multicast_elements"] = sum(len(segment.cols) for segment in frame.window if segment.sent)
    for row in frame.rows:
        seen[f"array.{row.state}_row_cycles"] += 1
        seen["a_loader.virtual_rows"] += row.dealt is not None
        seen["array.loans"] += bool(row.loan and row.loan.action == "borrows")
        seen["array.reruns"] += bool(row.piece and row.piece.rerun_from is not None)
        banks = row.scratchpad.banks
        seen["array.spills"] += sum(bank.arrived is not None for bank in banks)
        seen["array.collisions"] += sum(bank.action == "collide" for bank in banks)
        seen["array.overflows"] += sum(bank.action == "give_up" for bank in banks)
        for position, pe in enumerate(row.path):
            action = pe.merge and pe.merge.action
            seen["array.hops"] += action == "hop" or pe.stray is not None
            seen["array.shifts"] += action == "shift"
            seen["array.folds"] += action == "keep" and position >= cols
    return seen


def check_far_elements(row, were_far):
    """The register loses what goes straight to the banks. Once empty, it can take the end of a segment."""
    direct = {bank.arrived for bank in row.scratchpad.banks if bank.direct}
    assert direct <= set(were_far)
    left = [col for col in were_far if col not in direct]
    if left or row.state != "inject":
        assert row.scratchpad.far == left
    else:
        entered = [pe.fifo[-1] for pe in row.path if pe.injected] + row.scratchpad.far
        assert entered == [col for col in row.offered if col in entered]


def checked_frames(a, b, config):
    """The frames of a whole run, once they have been held to the counters, the SRAM and the product."""
    design, whole = replay(a, b, config), []
    size, operands = design.config.array, design.image.operands
    drained, leaving, announced = defaultdict(list), {}, 0
    left_paths, reached_banks, far, twins = Counter(), Counter(), defaultdict(list), {}
    for frame in frames(design, WHOLE_RUN):
        whole.append(frame)
        seen = events(frame, size.cols)
        assert {name: frame.counts[name] for name in seen} == dict(seen)
        assert sorted(pe.index for row in frame.rows for pe in row.path) == list(range(size.rows * size.cols))
        for r, row in enumerate(frame.rows):
            assert row.scratchpad.stored == design.slots[r]["valid"].sum(axis=1).tolist()
            for pe in row.path:
                if pe.merge:
                    assert row.virtual_rows[pe.merge.context].first_col <= pe.merge.col
                if pe.injected:
                    assert pe.fifo[-1] in row.offered
                assert pe.stray in (None, twins.get(pe.index))
                twins[pe.index] = pe.twin
            check_far_elements(row, far[r])
            far[r] = row.scratchpad.far
            reached_banks.update(
                (r, bank.arrived)
                for bank in row.scratchpad.banks
                if bank.arrived is not None and not bank.direct
            )
            last = row.path[-1]
            left_paths.update(
                (r, col) for col in (last.merge and last.merge.forwarded, last.stray) if col is not None
            )
            if row.piece:
                leaving[r], announced = row.virtual_rows[row.piece.context], announced + row.piece.length
            if row.drained:
                assert leaving[r] in row.virtual_rows
                drained[leaving[r].a_row] += operands.user_columns(np.array(row.drained)).tolist()
    if not design.counts()["array"]["loans"]:
        assert reached_banks == left_paths
    structure = abs(a).toarray() @ abs(b).toarray()
    structure = structure.T if operands.transposed else structure
    expected = {m: np.flatnonzero(row).tolist() for m, row in enumerate(structure) if row.any()}
    assert {m: sorted(cols) for m, cols in drained.items()} == expected
    assert announced == np.count_nonzero(structure)
    return whole


@settings(max_examples=12)
@given(products(largest=9), configs())
def test_events_match_the_counters_and_rows_drain_c(operands, config):
    checked_frames(*operands, config)


@pytest.mark.parametrize("mapping", ["ipm", "ideal", "zero_offset"])
def test_a_run_with_every_kind_of_event(mapping):
    whole = checked_frames(A, B, QUICK | {"array.fifo_depth": 1, "array.mapping": mapping})
    rows = [row for frame in whole for row in frame.rows]
    assert {row.state for row in rows} == set(ROW_STATES)
    assert any(row.stalled for row in rows)
    merges = {pe.merge.action for row in rows for pe in row.path if pe.merge}
    assert merges == {"keep", "add", "hop", "shift", "evict"}
    in_banks = {bank.action for row in rows for bank in row.scratchpad.banks}
    assert in_banks == {"store", "add", "collide", "fail", "replace", "give_up", "drop", "read", "wait", None}
    loans = {row.loan.action for row in rows if row.loan}
    assert loans >= {"claims", "borrows", "lends", "recalls", "empties", "returns", "regains"}


def test_a_run_in_tiles_with_whole_groups_and_eager_claims():
    keys = {"controller.dealing": "tiles", "controller.whole_groups": True, "array.eager_claims": True}
    whole = checked_frames(A, B, QUICK | keys)
    dealt = [(r, row.dealt) for frame in whole for r, row in enumerate(frame.rows) if row.dealt]
    assert {virtual.tile for _, virtual in dealt if virtual.first_col} == {None}
    assert all((virtual.tile, r) == divmod(virtual.a_row, 4) for r, virtual in dealt if not virtual.first_col)
    segments = [segment for frame in whole for segment in frame.window]
    assert all(segment.sent in ([], segment.waiting) for segment in segments)
    assert any(row.loan for frame in whole for row in frame.rows)


def test_a_stray_follows_an_entry_that_was_shifted_on():
    shifted, strays = defaultdict(set), 0
    for pe in (pe for frame in checked_frames(A, B, QUICK) for row in frame.rows for pe in row.path):
        if pe.stray is not None:
            assert pe.stray in shifted.pop(pe.index)
            strays += 1
        if pe.twin is not None and pe.merge and pe.merge.action == "shift":
            shifted[pe.index].add(pe.merge.forwarded)
    assert strays


def test_a_row_that_asks_for_pes_may_yet_be_waiting_for_its_fifos():
    operands = random_matrix(16, 30, 0.1, seed=6, skew=0.15), random_matrix(30, 120, 0.03, seed=6, skew=0.05)
    config = QUICK | {"array.cols": 8, "array.fifo_depth": 1, "array.scratchpad_depth": 512}
    rows = [row for frame in checked_frames(*operands, config) for row in frame.rows]
    assert {row.state for row in rows if row.loan and row.loan.action in ("claims", "recalls")} >= {
        "fifo",
        "fold",
    }


def test_a_path_of_64_pes():
    operands = random_matrix(1, 6, 1.0, seed=1), random_matrix(6, 300, 0.1, seed=2)
    whole = checked_frames(*operands, {"array.rows": 1, "array.cols": 64, "array.scratchpad_depth": 64})
    assert any(frame.rows[0].path[63].merge for frame in whole)
    assert any(frame.counts["array.spills"] for frame in whole)


def test_virtual_rows_name_their_panel():
    a, b = random_matrix(4, 6, 1.0, seed=1), random_matrix(6, 12, 1.0, seed=2)
    whole = checked_frames(a, b, QUICK | {"host.panel_width": 4})
    dealt = [(row.dealt.panel, row.dealt.a_row) for frame in whole for row in frame.rows if row.dealt]
    assert sorted(dealt) == [(panel, m) for panel in range(3) for m in range(4)]


def test_a_frame_is_the_same_wherever_the_range_starts():
    """Many short rows fill the queues of tickets, so that one is overwritten while its row drains."""
    a, b = sparse.csr_array(np.eye(2)[np.arange(90) % 2]), random_matrix(2, 60, 0.2, seed=2)
    config = QUICK | {"array.rows": 1, "array.scratchpad_depth": 64}
    whole = list(frames(replay(a, b, config), range(500)))
    assert max(frame.rows[0].backlog for frame in whole) >= DEEP_QUEUES["ticket"] - 1
    for first in range(0, len(whole), 23):
        assert list(frames(replay(a, b, config), range(first, first + 1))) == [whole[first]]
    assert all(v.a_row == v.number for frame in whole for v in frame.rows[0].virtual_rows if v)


def test_the_profile_adds_up_and_its_heat_map_is_that_of_the_frames():
    design = replay(A, B, SMALL)
    whole = list(frames(design, WHOLE_RUN))
    outline = profile(replay(A, B, SMALL), len(whole))
    for name, counts in outline.counts.items():
        each_cycle = [frame.counts[name] for frame in whole]
        np.testing.assert_array_equal(counts, np.add.reduceat(each_cycle, outline.edges[:-1]))
    at_bin_ends = [[sum(row.scratchpad.stored) for row in whole[end - 1].rows] for end in outline.edges[1:]]
    assert outline.stored.tolist() == at_bin_ends
    assert outline.dealt.tolist() == [sum(bool(f.rows[r].dealt) for f in whole) for r in range(4)]
    pes = [pe for frame in whole for row in frame.rows for pe in row.path]
    merges = np.bincount([pe.index for pe in pes if pe.merge and pe.merge.action != "evict"])
    np.testing.assert_allclose(outline.busy.ravel() * len(whole), merges)
    for wrong in (len(whole) - 1, len(whole) + 1):
        with pytest.raises(SegFoldError, match="CL does not"):
            profile(replay(A, B, SMALL), wrong)
