"""What the charts show. They are looked at as they are saved, and not rendered."""

from pathlib import Path

import pytest
from matplotlib.container import BarContainer
from matplotlib.figure import Figure

from segfold.report.plots_compare import draw_comparison
from segfold.report.plots_sweep import draw_sweep
from segfold.studies.paper import figures
from segfold.studies.paper.cases import PRESETS
from segfold.studies.paper.findings import Findings
from segfold.studies.reproduce import STUDIES
from tests.studies.support import published_side, read_csv, segfold, stored, write_spec


@pytest.fixture
def saved(monkeypatch):
    """The figures, in the order of saving."""
    found = []

    def save(figure, path, **_):
        Path(path).touch()
        if figure not in found:
            found.append(figure)

    monkeypatch.setattr(Figure, "savefig", save)
    return found


def titles(figure):
    return [axes.get_title() for axes in figure.axes]


def count_bars(figure):
    """Checks that each bar's length is in proportion to its value."""
    count = 0
    for axes in figure.axes:
        for bars in (drawn for drawn in axes.containers if isinstance(drawn, BarContainer)):
            along = "y" if bars.orientation == "vertical" else "x"
            assert getattr(axes, f"get_{along}scale")() == "linear"
            assert getattr(axes, f"get_{along}lim")()[0] == 0
            assert {getattr(bar, f"get_{along}")() for bar in bars} == {0}
            count += len(bars)
    return count


def draw_study(name, ours, published, folder):
    getattr(figures, STUDIES[name].cases.__name__)(
        [folder / "study.png"], dict.fromkeys(PRESETS, Findings(ours, published, {}))
    )


@pytest.mark.parametrize("name", ["overall", "nonsquare", "mapping", "breakdown", "k-order"])
def test_a_studys_bars_start_at_zero_on_a_linear_axis(name, saved, tmp_path):
    draw_study(name, published_side(name), published_side(name), tmp_path)
    assert count_bars(*saved) > 0


def test_a_comparison_of_45_to_1_looks_it(saved, tmp_path):
    traffic = {"dram_read_bytes": 5, "dram_write_bytes": 5, "energy": {"total_pj": 7}}
    runs = [{"arch": "segfold", "cycles": 100, **traffic}, {"arch": "spada", "cycles": 4500, **traffic}]
    draw_comparison(tmp_path / "chart.png", "title", runs)
    assert count_bars(*saved) == 6


@pytest.mark.parametrize(("slower", "bars", "scale"), [(300, 2, "linear"), (4500, 0, "log")])
def test_a_sweeps_cycles_are_dots_if_bars_would_not_fit(slower, bars, scale, saved, tmp_path):
    point = {"arch": "segfold", "config": "default"}
    rows = [{**point, "matrix": "a", "cycles": 100}, {**point, "matrix": "b", "cycles": slower}]
    draw_sweep(tmp_path, rows, [])
    assert (count_bars(*saved), saved[0].axes[0].get_yscale()) == (bars, scale)


def test_a_design_with_one_value_of_a_key_gets_no_panel(saved, tmp_path):
    cycles = {("whole", 4): 9, ("whole", 8): 7, ("broken", 4): 9, ("broken", 8): None}
    rows = [
        {"matrix": "a", "arch": "segfold", "config": config, "array.rows": size, "cycles": count}
        for (config, size), count in cycles.items()
    ]
    draw_sweep(tmp_path, rows, ["array.rows"])
    assert titles(saved[-1]) == ["whole"]


def test_a_study_leaves_out_a_panel_without_data(saved, tmp_path):
    draw_study("asymmetric", published_side("asymmetric"), {}, tmp_path)
    draw_study("nonsquare", {("psse1",): {"spada": 3, "segfold": 2}}, {}, tmp_path)
    sizes = {group: costs for group, costs in published_side("density").items() if group[0] == 128}
    draw_study("density", sizes | {(256, 0.1): {"segfold": 1}}, {}, tmp_path)
    assert list(map(titles, saved)) == [list(PRESETS), ["Tall matrices, A x Aᵀ"], ["Size 128"] * 2]


def test_a_baseline_is_neither_run_nor_plotted_against_what_it_ignores(saved, tmp_path):
    (tmp_path / "narrow.yaml").write_text("multicast.width: 1")
    text = """
    matrices: stencil:6
    architectures: [segfold, spada]
    configs: [default, narrow.yaml]
    grid: {controller.window: [2, 4], dram.channels: [1, 8]}
    """
    result = segfold("sweep", write_spec(tmp_path, text), "--out", tmp_path, "-j", 1)
    assert "10 simulated, 0 already stored, 6 the same as another" in result.stdout
    assert len(stored(tmp_path)) == 10
    spada = [row for row in read_csv(tmp_path / "sweep.csv") if row["arch"] == "spada"]
    assert len(spada) == 8
    assert len({(row["dram.channels"], row["cycles"]) for row in spada}) == 2
    cycles, window, channels, _pareto = saved
    designs = ["segfold, default", "segfold, narrow.yaml"]
    assert cycles.axes[0].get_legend_handles_labels()[1] == titles(channels) == [*designs, "spada"]
    assert titles(window) == designs
