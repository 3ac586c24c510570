"""What holds for every baseline."""

import dataclasses

import numpy as np
import pytest

from segfold import simulate
from segfold.baselines import Flexagon, Spada, run_baseline
from segfold.config import Config, load_config
from segfold.config.architectures import BASELINES
from segfold.errors import ConfigError, StuckError
from segfold.host.verify import verify
from segfold.matrices import prepare, read_matrix
from segfold.memory import hbm2
from tests.baselines.cases import CASES, LEAST_OTHER_SRAM, operands_of, random

TINY_MEMORY = LEAST_OTHER_SRAM | {
    "cache.size": 256,
    "cache.ways": 2,
    "cache.line": 32,
    "cache.banks": 1,
    "dram.channels": 1,
}
MEMORIES = [
    ("reference", {}),
    ("segfold", {}),
    ("segfold", TINY_MEMORY),
    ("segfold", {"dram.model": "fixed"}),
    ("segfold", {"dram.accounting": "authors", "dram.refresh": False}),
]
every_arch = pytest.mark.parametrize("arch", BASELINES)


def run(arch, operands, settings=()):
    return run_baseline(arch, operands, load_config(None, settings))


@every_arch
@pytest.mark.parametrize("dtype", ["fp32", "int8"])
@pytest.mark.parametrize("case", CASES)
def test_computes_the_product(arch, case, dtype):
    operands = operands_of(*CASES[case], dtype)
    for memory, settings in MEMORIES:
        result = run_baseline(arch, operands, load_config(None, settings), memory=memory)
        assert verify(operands, result.c) == (True, "")
        assert result.c.dtype == (np.float32 if dtype == "fp32" else np.int32)
        assert result.macs == operands.macs <= 256 * result.cycles


@every_arch
def test_all_traffic_is_counted_and_takes_time(arch):
    operands = operands_of(random(200, 200, 0.1), random(200, 200, 0.1, 1))
    inputs = 8 * (operands.a.nnz + operands.b.nnz) + 4 * 2 * 201
    wide, narrow = run(arch, operands), run(arch, operands, TINY_MEMORY)
    # Each of Flexagon's two caches loads B.
    assert inputs <= wide.dram_read_bytes < 1.6 * inputs
    assert 0 <= wide.dram_write_bytes - (8 * wide.c.nnz + 4 * 200) <= 4 * 32
    # The outer product uses a row of B at one time only, so it hardly needs a cache.
    assert (narrow.dram_read_bytes > 5 * wide.dram_read_bytes) == (arch != "flexagon-op")
    assert narrow.cycles > (narrow.dram_read_bytes + narrow.dram_write_bytes) / 32
    assert narrow.cycles > wide.cycles
    served = sum(wide.counters[f"dram_row_{name}"] for name in ("hits", "misses", "conflicts"))
    assert 32 * served == wide.dram_read_bytes + wide.dram_write_bytes


@every_arch
def test_the_authors_accounting_charges_only_the_values_of_b(arch):
    operands = operands_of(*CASES["dense"])
    result = run(arch, operands, {"dram.accounting": "authors"})
    assert result.dram_write_bytes == 0
    assert result.dram_read_bytes == 4 * operands.b.nnz * (1 if arch == "spada" else 2)


@every_arch
def test_a_slower_memory_costs_cycles(arch):
    operands = operands_of(*CASES["sparse"])
    quick, slow = (run(arch, operands, {"dram.model": "fixed", "dram.latency": n}) for n in (10, 1000))
    assert slow.cycles > quick.cycles + 2000


@every_arch
def test_the_current_timings_cost_cycles(arch):
    operands = operands_of(*CASES["sparse"])
    assert run(arch, operands, {"dram.timing": "current"}).cycles > run(arch, operands).cycles


@every_arch
def test_verifies_on_a_real_matrix(arch, suitesparse_folder):
    operands = prepare(read_matrix(suitesparse_folder / "gemat1.mtx"), dtype="fp32")
    assert verify(operands, run(arch, operands).c).ok


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda operands: run_baseline("gamma", operands, Config()), "'gamma', but must be one of spada"),
        (lambda operands: run_baseline("spada", operands, Config(), memory="ideal"), "memory is 'ideal'"),
        (lambda operands: run_baseline("spada", operands, Config(), hardware=Flexagon()), "cannot run on"),
        (lambda _: Spada(lanes=12), "lanes is 12, but must be a power of two"),
        (lambda _: Spada(height=32), "height is 32"),
        (lambda _: Flexagon(arrays=0), "arrays is 0"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ConfigError, match=message):
        call(operands_of(*CASES["1 x 1"]))


@every_arch
def test_a_memory_that_never_answers_is_reported(arch, monkeypatch):
    broken = dataclasses.replace(hbm2.stack(), rcd=10**15)
    monkeypatch.setattr(hbm2, "stack", lambda *_: broken)
    with pytest.raises(StuckError, match="DRAM holds requests"):
        run(arch, operands_of(*CASES["dense"]))


@pytest.mark.parametrize("arch", BASELINES)
def test_the_multipliers_follow_the_array(arch):
    def run(rows, cols, follows=True):
        config = {"array.rows": rows, "array.cols": cols, "baseline.follow_array": follows}
        stats = simulate("random:50,density=0.6", arch=arch, config=config).stats
        assert stats.verified and 0 < stats.utilisation <= 1
        return stats

    sizes = (1, 1), (3, 5), (4, 4), (16, 16), (64, 63)
    runs = [run(*size) for size in sizes]
    assert [one.multipliers for one in runs] == [2, 16 if arch == "spada" else 15, 16, 256, 4032]
    assert runs[0].cycles > runs[2].cycles > runs[3].cycles
    assert runs[3].counters == run(16, 16, follows=False).counters
    assert run(4, 4, follows=False).multipliers == 256
