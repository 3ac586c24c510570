"""The RTL builds at the ends of the keys' ranges."""

import pytest

from segfold.config import load_config
from segfold.errors import ConfigError
from segfold.harness.designs.verilated import _training_job
from segfold.rtl import CacheRTL
from segfold.rtl.cache import cache
from segfold.rtl.lib.valid_bits import ValidBits
from segfold.support.machine import Memory
from segfold.verilog.simulate.imported import verilate
from tests.design.support import MINIMAL

LARGEST = {"array.rows": 64, "array.cols": 64, "multicast.width": 16, "cache.line": 256}
SHAPES = {
    "default": {},
    "one_pe": MINIMAL | {"array.rows": 1, "array.cols": 1},
    "largest_int8": LARGEST | {"dtype": "int8"},
    "fixed_tiles": {"array.segment_bc": False, "tiling.row_cap": 1},
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bits", [8, 10, 11, 32])
def test_the_profiles_training_job_fits(shape, bits):
    image = _training_job(load_config(None, SHAPES[shape] | {"array.column_bits": bits}))
    assert max(image.operands.shape[1], image.job.b_rows * image.job.panels) <= 1 << bits
    assert image.products > 500


def test_a_bank_of_the_cache_may_have_more_than_65536_sets():
    last = 1 << 16
    model = verilate(ValidBits(last + 1))
    model.write("mark", 1)
    model.write("index", last)
    model.settle(model.handle)
    before = model.read("valid")
    model.clock(model.handle)
    assert (before, model.read("valid")) == (0, 1)


def test_a_cache_that_would_exhaust_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr(cache, "usable_memory", lambda: Memory(10**8, "ulimit -v"))
    with pytest.raises(ConfigError, match=r"65,536 lines needs over 0\.2 GB .* ulimit -v allows 0\.1 GB"):
        CacheRTL(load_config(None, {"cache.size": "8 MiB"})).elaborate()
