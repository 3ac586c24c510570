"""Small matrices and configurations for tests of the whole design."""

import numpy as np
from hypothesis import strategies as st
from scipy import sparse

from segfold.config import load_config
from segfold.harness.designs.compiled_cl import CompiledDesign
from segfold.harness.parts.choice import Parts, choose_parts
from segfold.host import build_job
from segfold.matrices import prepare

MINIMAL = {
    "array.fifo_depth": 1,
    "array.scratchpad_depth": 0,
    "array.ipm_write_ports": 1,
    "array.drain_width": 1,
    "controller.window": 1,
    "controller.lookahead": 1,
    "multicast.width": 1,
    "multicast.row_queue_depth": 1,
    "cache.size": 32,
    "cache.ways": 1,
    "cache.line": 32,
    "cache.banks": 1,
    "cache.pointer_size": 1024,
    "dram.channels": 1,
    "dram.outstanding": 1,
    "dram.write_ports": 1,
}


def random_matrix(rows, cols, density, seed, skew=0.0):
    """Small integers of both signs, so that sums are exact and some cancel. `skew` makes some rows long."""
    dice = np.random.default_rng(seed)
    chance = np.where(dice.random((rows, 1)) < skew, 0.9, density)
    values = dice.choice([-2, -1, 1, 2], (rows, cols))
    return sparse.csr_array(values * (dice.random((rows, cols)) < chance))


@st.composite
def products(draw, largest=24):
    m, k, n = (draw(st.integers(1, largest)) for _ in range(3))
    densities, seeds = st.sampled_from([0.15, 0.4, 0.05, 1.0]), st.integers(0, 2**16)
    a = random_matrix(m, k, draw(densities), draw(seeds), draw(st.sampled_from([0.3, 0])))
    return a, random_matrix(k, n, draw(densities), draw(seeds))


@st.composite
def configs(draw, **fixed):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    keys = {
        "dtype": one_of("fp32", "int8", "bf16", "fp16"),
        "array.rows": one_of(4, 3, 2, 1, 7),
        "array.cols": one_of(4, 3, 2, 1, 6),
        "array.fifo_depth": one_of(2, 1, 4),
        "array.scratchpad_depth": one_of(8, 0, 1, 5, 64),
        "array.scratchpad_banks": one_of(1, 2, 8),
        "array.column_bits": one_of(32, 8),
        "array.mapping": one_of("ipm", "zero_offset", "ideal"),
        "array.ipm_write_ports": one_of(1, 4),
        "array.spatial_folding": one_of(True, True, False),
        "array.eager_claims": one_of(False, True),
        "array.segment_bc": one_of(True, True, True, False),
        "array.drain_width": one_of(2, 1, 4, 8),
        "controller.dealing": one_of("free", "tiles", "auto"),
        "host.direction": one_of("given", "auto", "transposed"),
        "host.row_order": one_of("given", "auto", "by_work"),
        "host.panel_width": one_of(2**32, 0, 5),
        "host.split_rows": one_of(False, True),
        "controller.window": one_of(8, 1, 2, 32),
        "controller.k_order": one_of("dynamic", "fixed"),
        "controller.whole_groups": one_of(False, True),
        "controller.lookahead": one_of(8, 1, 3),
        "multicast.width": one_of(4, 1, 2, 3),
        "multicast.row_queue_depth": one_of(4, 1, 3),
        "cache.ways": one_of(2, 1),
        "cache.line": one_of(64, 32, 128),
        "cache.banks": one_of(2, 1),
        "dram.model": one_of("hbm2", "fixed"),
        "dram.latency": one_of(1, 9),
        "dram.outstanding": one_of(8, 1),
        "dram.write_ports": one_of(2, 1, 3),
        "dram.accounting": one_of("full", "full", "authors"),
    }
    keys["cache.size"] = one_of(3, 1) * keys["cache.ways"] * keys["cache.line"] * keys["cache.banks"]
    return load_config(None, keys | {key.replace("__", "."): value for key, value in fixed.items()})


def all_in_pymtl():
    """Every CL component in its PyMTL3 shell, with its ports wired to its neighbours'."""

    class Shelled(Parts):
        def is_stepped(self, name):
            return False

    return Shelled(choose_parts().levels)


def each_cycle(a, b, config):
    """Run at CL, and yield the design's state after every cycle."""
    design = CompiledDesign(build_job(prepare(a, b, dtype=config.dtype), config), config)
    while not design.advance(1):
        assert design.cycle < 200_000
        yield design.state


def assert_exact(result, a, b):
    """Check C without the package's own check. The values must be small integers."""
    a, b = (sparse.csr_array(matrix).astype(np.int64) for matrix in (a, b))
    counts = (a != 0).astype(np.int64) @ (b != 0).astype(np.int64)
    counts.sort_indices()
    assert (result.c != a @ b).nnz == 0
    np.testing.assert_array_equal(result.c.indptr, counts.indptr)
    np.testing.assert_array_equal(result.c.indices, counts.indices)
    assert result.stats.verified
    assert result.stats.macs == counts.sum()
