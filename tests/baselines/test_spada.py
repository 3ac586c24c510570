import statistics

import numpy as np
import pytest

from scripts.validate_baselines import SPADA_ROWS, band, rerun_spada
from segfold.baselines import Spada, run_baseline
from segfold.baselines.spada import driver
from segfold.baselines.spada.height import band_ends
from segfold.config import Config, load_config
from segfold.host.verify import verify
from segfold.matrices import prepare
from tests.baselines.cases import LEAST_OTHER_SRAM, operands_of, random


def pipeline_cycles(a, b):
    """The time of one window, with a memory that costs next to nothing."""
    config = load_config(None, {"dram.model": "fixed", "dram.latency": 1})
    return run_baseline("spada", operands_of(a, b), config).cycles


def test_one_lane_takes_nine_cycles_more_than_its_row():
    assert pipeline_cycles([[1]], np.ones((1, 50))) == 50 + 9 + 1


def test_only_neighbouring_lanes_share_work():
    b = np.zeros((3, 100))
    b[0], b[1:, -1] = 1, 1
    shared = pipeline_cycles([[1, 1, 1]], b)
    alone = pipeline_cycles([[1, 1, 1]], b[::-1])
    assert shared < 65 < 109 < alone


def test_a_band_ends_where_row_lengths_jump():
    assert band_ends(np.array([0, 4, 6, 0, 9, 14, 0, 9, 0])).tolist() == [5, 7, 9]


def test_the_window_adapts_towards_the_better_shape():
    operands = prepare(band(4000, 2), dtype="fp32")
    flat, adaptive, tall = (
        run_baseline("spada", operands, Config(), memory="reference", hardware=Spada(2, 8, height))
        for height in (1, None, 4)
    )
    assert flat.counters["windows"] > 2 * adaptive.counters["windows"]
    assert adaptive.cycles < (flat.cycles + tall.cycles) / 2


@pytest.mark.parametrize("hardware", [Spada(), Spada(1, 2), Spada(3, 8, height=8), Spada(64, 64)])
@pytest.mark.parametrize("cache_bytes", [32, 2048, 65536])
def test_spilled_fibers_come_back_whatever_the_model_keeps_of_them(hardware, cache_bytes, monkeypatch):
    a = random(150, 150, np.linspace(0, 0.6, 150)[:, None] ** 2)
    operands = operands_of(a, random(150, 150, 0.3, 1))
    config = load_config(
        None,
        LEAST_OTHER_SRAM | {"cache.size": cache_bytes, "cache.ways": 1, "cache.line": 32, "cache.banks": 1},
    )
    kept = run_baseline("spada", operands, config, hardware=hardware)
    monkeypatch.setattr(driver, "_pool_limit", lambda length, _: length + 100)
    remade = run_baseline("spada", operands, config, hardware=hardware)
    assert verify(operands, kept.c).ok
    assert kept.counters["elements_spilled"] == kept.counters["elements_reloaded"]
    assert kept.counters["elements_spilled"] > 0 or cache_bytes == 65536
    assert (remade.cycles, remade.counters) == (kept.cycles, kept.counters)
    assert np.array_equal(remade.c.data, kept.c.data)


@pytest.mark.parametrize("lanes", ["8", "16"])
def test_matches_spada_sim(lanes, suitesparse_folder):
    rows = [row for row in SPADA_ROWS if (row["lanes"], row["mode"]) == (lanes, "spada")]
    ratios = [rerun_spada(row, suitesparse_folder).cycles / int(row["cycles"]) for row in rows]
    assert ratios == pytest.approx([1] * 9, rel=0.25)
    assert statistics.geometric_mean(ratios) == pytest.approx(1, rel=0.1)


def test_equals_spada_sim_with_one_row_a_window(suitesparse_folder):
    # spada-sim keeps gemat1's stored zeros.
    for row in SPADA_ROWS:
        if row["mode"] == "ip" and row["matrix"] != "gemat1":
            assert rerun_spada(row, suitesparse_folder).cycles == int(row["cycles"]), row
