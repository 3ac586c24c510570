import pytest

from segfold.arch.structs import meaning
from segfold.cl.window import WindowCL
from segfold.fl.window import WindowFL
from segfold.harness.parts.levels import read_counters
from segfold.rtl.window.window import WindowRTL
from segfold.testing import Bench, component_tests
from segfold.testing.lists.window import CONFIGS, Rows
from segfold.testing.scenarios import STALLS
from segfold.testing.stimuli import small
from tests.components.units import fl_and_cl

TestWindow = component_tests(WindowFL, WindowCL, WindowRTL)

each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
each_order = pytest.mark.parametrize("config", list(CONFIGS.values())[:2], ids=["dynamic", "fixed"])


class SelectARows(Rows):
    """Also checks each selection against our policy."""

    def take(self, selection):
        held = [k for k, rows in enumerate(self.waiting) if rows][: self.config.controller.window]
        super().take(selection)
        selected, fields = self.selections[-1], meaning(selection)
        assert selected and set(selected) <= set(held)
        assert fields["last"] & ~fields["rows"] == 0
        lanes = [{fields["lane"][row] for row in selected[k]} for k in sorted(selected)]
        assert lanes == [{lane} for lane in range(len(lanes))]
        if self.config.controller.k_order == "fixed":
            assert sorted(selected) == held[: len(selected)]
        if self.config.controller.k_order == "fixed" or self.config.controller.whole_groups:
            assert not any(self.waiting[k] for k in selected)
        else:
            assert not any(self.waiting[older] & selected[k] for k in selected for older in range(k))


@each_config
@fl_and_cl
@pytest.mark.parametrize("stall", STALLS)
def test_every_pair_is_selected_once_by_the_rules(bench_for, level, config, stall):
    rows = SelectARows(bench_for("window", level, config, stall=stall), config)
    rows.run_random()
    pairs = [(k, row) for selection in rows.selections for k in selection for row in selection[k]]
    everyone = range(config.array.rows)
    assert sorted(pairs) == [(k, r) for k, sent in enumerate(rows.segments) for r in everyone if sent.rows[r]]


@each_order
def test_rows_that_share_a_segment_are_served_together(bench_for, level, config):
    rows = SelectARows(bench_for("window", level, config, stall=0.3), config)
    rows.offer({0, 1, 3}, {1, 3})
    rows.run()
    assert rows.selections == [{0: {0, 1, 3}}, {1: {1, 3}}]


@each_order
def test_the_oldest_segments_fill_the_lanes(bench_for, level, config):
    rows = SelectARows(bench_for("window", level, config), config)
    first, lanes = rows.block(0, 1, 2, 3), config.multicast.width
    rows.offer({3}, {1}, {0}, {2})
    rows.settle()
    assert rows.selections == []
    rows.stopped.clear()
    rows.run()
    assert [k - first for selection in rows.selections for k in sorted(selection)] == [0, 1, 2, 3]
    assert [len(selection) for selection in rows.selections] == [lanes, 4 - lanes]


@each_order
def test_only_dynamic_order_passes_a_blocked_segment(bench_for, level, config):
    rows = SelectARows(bench_for("window", level, config, stall=0.3), config)
    rows.block(0)
    rows.offer({0, 1}, {2}, {0}, {1})
    rows.settle()
    passed = config.controller.k_order == "dynamic"
    assert rows.waiting[-4:] == ([{0}, set(), {0}, set()] if passed else [{0, 1}, {2}, {0}, {1}])
    rows.stopped.clear()
    rows.run()


def marks_of(bench):
    """For each selection, the PE rows whose virtual row it ends."""
    return [{row for lane in sent.lanes for row in lane.last} for sent in bench.transactions("selection")]


@pytest.mark.parametrize(
    ("whole_groups", "pairs"),
    [
        (True, [{(0, 2), (1, 2), (2, 0), (3, 0)}, {(1, 1), (3, 1)}]),
        (False, [{(0, 2), (1, 1), (2, 0), (3, 0)}, {(1, 2), (3, 1)}]),
    ],
)
def test_the_papers_example(bench_for, level, whole_groups, pairs):
    """The pairs are (m, k). Without whole groups the choice is the one that the paper shows for Gustavson."""
    config = CONFIGS["whole_groups"] if whole_groups else small(multicast__width=3)
    rows = SelectARows(bench_for("window", level, config), config)
    first = rows.block(0, 1, 2, 3)
    rows.offer({2, 3}, last={2})
    rows.offer({1, 3}, last={3})
    rows.offer({0, 1}, last={0, 1})
    rows.settle()
    rows.stopped.clear()
    rows.run()
    assert [
        {(m, k - first) for k in selection for m in selection[k]} for selection in rows.selections
    ] == pairs
    assert marks_of(rows.bench)[-2:] == [{0, 2}, {1, 3}]


def test_a_whole_group_passes_others_only_within_its_virtual_rows(bench_for, level):
    config = CONFIGS["whole_groups"]
    rows = SelectARows(bench_for("window", level, config, stall=0.3), config)
    first = rows.block(0)
    rows.offer({0, 1}, {0, 1}, last=())
    rows.offer({1, 2}, last={1, 2})
    rows.offer({1, 3}, {2}, last=())
    rows.settle()
    assert rows.waiting[first:] == [{0, 1}, {0, 1}, set(), {1, 3}, set()]
    rows.stopped.clear()
    rows.run()
    assert [k - first for selection in rows.selections for k in selection] == [2, 4, 0, 1, 3]
    assert marks_of(rows.bench)[-5:] == [{2}, set(), set(), {1}, set()]


class NewestFL(WindowFL):
    """Gives one PE row the youngest segment that docs/extending.md allows."""

    def select_a(s, free):
        pick = []
        for entry in s.window:
            if rows := entry.waiting & free:
                pick = [(entry, {min(rows)})]
            free = free - set(entry.segment.last)
        return pick


class NewestCL(WindowCL):
    compiled = False

    def select_a(s):
        free, picked = s.rows_with_credit, 0
        for age in range(s.occupied):
            entry = s.by_age[age]
            if rows := entry.pending & free:
                s.picks[0].age, s.picks[0].rows, picked = age, rows & -rows, 1
            free &= ~(entry.pending & s.slots[entry.slot].last)
        return picked


@pytest.mark.parametrize("policy", [NewestFL, NewestCL])
def test_last_is_passed_on_for_a_users_policy_too(policy):
    config = CONFIGS["small"]
    rows = Rows(Bench(policy(config), stall=0.3), config)
    rows.run_random()
    order = [k for selection in rows.selections for k in selection if 0 in selection[k]]
    overtaking = [k for at, k in enumerate(order) if k > min(order[at:])]
    assert any(rows.segments[k].last[0] for k in overtaking)


def test_last_counts_only_for_the_rows_of_its_segment(bench_for, level):
    config = CONFIGS["whole_groups"]
    rows = SelectARows(bench_for("window", level, config), config)
    first = rows.block(0)
    rows.offer({0, 1}, last=())
    rows.offer({0}, last={1})
    rows.offer({1}, last=())
    rows.settle()
    assert rows.waiting[first:] == [{0, 1}, {0}, set()]
    rows.stopped.clear()
    rows.run()


@pytest.mark.parametrize("name", ["small", "more_lanes_than_slots"])
def test_the_window_holds_exactly_its_size(bench_for, level, name):
    config = CONFIGS[name]
    rows = SelectARows(bench_for("window", level, config), config)
    rows.block(0)
    rows.offer(*[{0}] * (config.controller.window - 1), {1}, {0}, {2})
    rows.settle()
    assert rows.waiting[-3:] == [set(), {0}, {2}]
    rows.stopped.clear()
    rows.run()


def test_counters_account_for_every_multicast_and_cycle(bench_for):
    config = CONFIGS["small"]
    bench = bench_for("window", "cl", config, stall=0.2)
    rows = SelectARows(bench, config)
    rows.run_random()
    counts = read_counters("window", bench.fixture.dut)
    sent = [rows.segments[k] for selection in rows.selections for k in selection]
    assert counts["multicasts"] == len(sent)
    assert counts["multicast_elements"] == sum(int(segment.b.count) for segment in sent)
    assert counts["lanes_full_cycles"] == sum(len(k) == config.multicast.width for k in rows.selections)
    assert sum(count for name, count in counts.items() if name.endswith("_cycles")) == bench.cycle
