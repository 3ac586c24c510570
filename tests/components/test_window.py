import pytest

from segfold.arch.structs import meaning
from segfold.cl.window import WindowCL
from segfold.fl.window import WindowFL
from segfold.harness.parts.levels import read_counters
from segfold.rtl.window.window import WindowRTL
from segfold.testing import component_tests
from segfold.testing.lists.window import CONFIGS, Rows
from segfold.testing.scenarios import STALLS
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
            assert not any(self.waiting[k] for k in selected)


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
