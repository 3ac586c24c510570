"""Traffic, statistics and the effect of each mechanism, on matrices whose answers are known."""

import numpy as np
import pytest
from scipy import sparse

from segfold import load_config, simulate
from segfold.harness.designs.running import run_job
from segfold.harness.parts.choice import choose_parts
from segfold.host import build_job
from segfold.matrices import load_matrix, prepare
from segfold.studies.alternating import alternating_product
from tests.design.support import assert_exact, random_matrix


def plain(keys):
    return load_config("plain", keys)


def whole(size, unit):
    return -(-size // unit) * unit


def test_one_product_costs_its_pointers_and_a_line_of_each_operand():
    assert simulate([[2]]).stats.dram_bytes == {"a": 128 + 128, "b": 32 + 128, "c": 128 + 128}


def test_short_rows_are_read_once_when_b_fits_the_cache():
    a = load_matrix("stencil:30x30,points=9")
    stats = simulate(a).stats
    pointers, elements = 4 * (a.shape[0] + 1), whole(8 * a.nnz, 128)
    assert stats.dram_bytes["a"] == whole(pointers, 128) + elements
    assert stats.dram_bytes["b"] == whole(pointers, 32) + elements
    least_c = 8 * stats.nnz_c + 12 * a.shape[0]
    assert least_c <= stats.dram_bytes["c"] <= 1.1 * least_c
    assert stats.dram_read_bytes == stats.dram_bytes["a"] + stats.dram_bytes["b"]
    assert stats.cycles >= stats.lower_bounds["dram"] > 0


def test_what_the_hardware_reads_does_not_depend_on_the_structure_of_c():
    """Two Bs with equal row lengths, whose products have 2 and 16 entries a row."""
    a, config, images = np.ones((8, 8)), load_config(), []
    for cols in (np.tile([0, 1], 8), np.arange(16)):
        b = sparse.csr_array((np.ones(16), cols, np.arange(0, 17, 2)), shape=(8, 16))
        images.append(build_job(prepare(a, b, dtype="fp32"), config))
    assert images[0].job == images[1].job
    assert set(np.nonzero(images[0].memory != images[1].memory)[0]) == {images[0].job.b_elements}


def test_authors_accounting_charges_b_values_alone():
    full, authors = (
        simulate("stencil:30x30", config={"dram.accounting": way}).stats for way in ("full", "authors")
    )
    assert authors.dram_bytes == {"a": 0, "b": whole(8 * full.nnz_b, 128) // 2, "c": 0}
    assert authors.cycles < full.cycles


def test_authors_accounting_charges_no_pointers_that_outgrow_their_buffer():
    stats = simulate("stencil:30x30", config={"dram.accounting": "authors", "cache.pointer_size": 1024}).stats
    assert stats.dram_bytes["b"] == whole(8 * stats.nnz_b, 128) // 2
    # So it is for a job that `verify` or a trace runs by itself.
    config = load_config(stats.config, {"cache.pointer_lanes": 8})
    image = build_job(prepare(load_matrix("stencil:30x30"), dtype="fp32"), config)
    assert run_job(image, config, choose_parts()).cycles == stats.cycles


def test_small_cache_costs_traffic():
    large, tiny = (
        simulate("random:600,density=0.02", config=plain({"cache.size": size})).stats
        for size in (2**20, 2**15)
    )
    assert tiny.dram_bytes["b"] > 2 * large.dram_bytes["b"]
    assert tiny.cache_hit_rate < large.cache_hit_rate


def test_dense_product_in_narrow_panels_stays_in_the_pes():
    stats = simulate("random:256,density=1", config={"host.panel_width": 16}).stats
    assert (stats.tiles, stats.displacement, stats.spills) == (16, 0, 0)
    assert stats.cycles <= 100_000


def test_product_of_long_rows_keeps_up_with_spada():
    ours, spada = (simulate("random:512,density=0.05", arch=arch).stats for arch in ("segfold", "spada"))
    assert ours.cycles <= 1.25 * spada.cycles


def test_the_default_scratchpads_fit_384_kib_and_the_baselines_get_as_much():
    config = load_config()
    assert config.array.scratchpad_bits <= 8 * 384 * 1024
    assert config.shared_cache_bytes == (1536 + 64) * 1024 + config.array.scratchpad_bits // 8


@pytest.mark.parametrize("arch", ["spada", "flexagon-gust"])
def test_a_baselines_cache_grows_with_the_scratchpads(arch):
    keys = {"cache.size": 65536, "cache.pointer_size": 1024}
    without, beside = (
        simulate("random:1500,density=0.01", arch=arch, config=keys | {"array.scratchpad_depth": depth}).stats
        for depth in (0, 2560)
    )
    assert beside.dram_read_bytes < 0.7 * without.dram_read_bytes


@pytest.mark.parametrize(
    "ablation",
    [
        {"controller.window": 1},
        {"array.segment_bc": False},
        {"array.scratchpad_depth": 0},
        {"array.scratchpad_banks": 1},
        {"multicast.width": 1},
        {"dram.channels": 1},
    ],
    ids=str,
)
def test_mechanism_saves_cycles(ablation):
    a = load_matrix("random:256,density=0.03,seed=3")
    assert simulate(a, config=plain(ablation)).stats.cycles > simulate(a, config="plain").stats.cycles


def test_a_dynamic_order_of_k_saves_cycles_where_rows_differ():
    a = load_matrix("powerlaw:1000,degree=6,seed=1")
    fixed, dynamic = (simulate(a, config=plain({"controller.k_order": way})) for way in ("fixed", "dynamic"))
    assert fixed.stats.cycles > 1.1 * dynamic.stats.cycles


def test_the_ipm_saves_cycles_where_rows_stay_in_the_pes():
    a = load_matrix("stencil:30x30,points=9")
    assert simulate(a, config={"array.mapping": "zero_offset"}).stats.cycles > 1.1 * simulate(a).stats.cycles


def test_spatial_folding_speeds_alternating_long_and_short_rows_with_one_bank():
    a, b = alternating_product(512, 128)
    folded, flat = (
        simulate(a, b, config=plain({"array.scratchpad_banks": 1, "array.spatial_folding": on}))
        for on in (True, False)
    )
    assert_exact(folded, a, b)
    assert (flat.stats.folds, flat.stats.loans) == (0, 0)
    assert flat.stats.cycles >= 1.15 * folded.stats.cycles


def test_repeated_products_and_starved_cycles_are_shares_of_what_was_counted():
    """One row takes 40 full segments in each pass, and its columns outgrow the scratchpad."""
    host = {"host.direction": "given", "host.panel_width": 640, "host.split_rows": False}
    keys = {"array.scratchpad_depth": 304, "array.rows": 1, **host}
    stats = simulate(np.ones((1, 1)), np.ones((1, 640)), config=keys).stats
    assert stats.reruns > 0
    assert (stats.macs, stats.repeated_macs) == (640, 640 * stats.reruns)
    assert stats.repeated_cycles == pytest.approx(40 * stats.reruns)
    assert sum(stats.starved_cycles.values()) == pytest.approx(stats.lost_cycles["starved"])
    assert stats.starved_cycles["lanes_full"] == 0 < stats.starved_cycles["supply"]


def test_hash_collisions_cost_cycles():
    def row_of(cols):
        b = sparse.csr_array((np.ones(len(cols)), cols, [0, len(cols)]), shape=(1, 2**22))
        keys = {"array.scratchpad_banks": 1, "array.spatial_folding": False}
        return simulate(np.ones((1, 400)), sparse.vstack([b] * 400), config=plain(keys)).stats

    # With one bank, columns of a block that are 2,560 apart start at one slot. The PEs hold the first 16.
    spread = row_of(np.arange(28))
    alike = row_of(np.append(np.arange(16), np.add.outer([100, 2660, 5220], 200 * np.arange(4))))
    assert spread.counters["array"]["collisions"] == 0
    assert alike.cycles - spread.cycles >= 0.9 * alike.counters["array"]["collisions"] > 1000


def test_a_long_row_at_the_end_of_a_is_started_first():
    short, b = random_matrix(3000, 2000, 0.003, 1), random_matrix(2000, 2000, 0.002, 2)
    long = np.ones((1, 2000))
    first, last = (
        simulate(sparse.vstack(rows), b, config="plain").stats for rows in ([long, short], [short, long])
    )
    assert last.cycles < 1.05 * first.cycles
