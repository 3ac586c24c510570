"""The paper's matrices, against the authors' published counts."""

import functools
from statistics import geometric_mean

import pytest

from segfold import load_config, simulate
from segfold.matrices import PAPER_MATRICES
from segfold.studies.paper.cases import published_table
from tests.verilog.support import full_size

OVERALL = {row["matrix"]: row for row in published_table("overall")}
PUBLISHED = OVERALL | {row["matrix"]: row for row in published_table("nonsquare")}
# Measuring it needs a download.
NAMES = [name for name in PAPER_MATRICES if name != "poisson3Da"]


@pytest.fixture(scope="module")
def stats_of(suitesparse_folder):
    @functools.cache
    def run(name, preset, *overrides):
        stats = simulate(name, config=load_config(preset, overrides)).stats
        assert stats.verified
        return stats

    return run


def over_published(stats_of, *config):
    names = [name for name in NAMES if name in OVERALL]
    return geometric_mean(stats_of(name, *config).cycles / int(OVERALL[name]["segfold"]) for name in names)


@pytest.mark.parametrize("name", NAMES)
def test_matrix_verifies_and_tuned_is_no_slower(stats_of, name):
    default = stats_of(name, "default")
    if name in PUBLISHED:
        assert all(default[key] == int(PUBLISHED[name][key]) for key in ("macs", "nnz_a", "nnz_c"))
    assert stats_of(name, "tuned").cycles <= 1.03 * default.cycles


def test_geomeans(stats_of):
    assert over_published(stats_of, "default") <= 0.65
    assert over_published(stats_of, "tuned") <= 0.52
    spada = {name: simulate(name, arch="spada").stats.cycles for name in NAMES}
    for preset, least in (("default", 1.10), ("tuned", 1.22)):
        assert geometric_mean(spada[name] / stats_of(name, preset).cycles for name in NAMES) >= least


@pytest.mark.parametrize("name", ["bcspwr06", "olm5000", "rdb5000"])
def test_original_shares_more_than_default(stats_of, name):
    assert stats_of(name, "original").rows_per_multicast > 1.3 * stats_of(name, "default").rows_per_multicast


@full_size
def test_original_shares_as_tiles_allow_and_is_near_the_published_cycles(stats_of):
    assert geometric_mean(stats_of(name, "original").rows_per_multicast for name in NAMES) >= 1.8
    assert over_published(stats_of, "original") <= 1.45


def test_pes_are_claimed_on_at_least_eight(stats_of):
    assert sum(stats_of(name, "default").folds > 0 for name in NAMES) >= 8


def test_a_is_read_little_more_than_once(stats_of):
    stats = stats_of("ca-CondMat", "default")
    assert stats.dram_bytes["a"] <= 1.5 * (8 * stats.nnz_a + 4 * (stats.shape_a[0] + 1))


@pytest.mark.parametrize("ablation", ["array.mapping=zero_offset", "controller.k_order=fixed"])
def test_mechanism_saves_cycles(stats_of, ablation):
    assert over_published(stats_of, "default", ablation) > over_published(stats_of, "default")


@pytest.mark.parametrize("name", ["ca-GrQc", "lp_woodw", "pcb3000"])
def test_tuned_beats_published_spada(stats_of, name):
    assert stats_of(name, "tuned").cycles < int(PUBLISHED[name]["spada"])


def test_fl(suitesparse_folder):
    assert simulate("bcspwr06", level="fl").stats.verified
