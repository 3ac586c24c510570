import os
from functools import partial

import numpy as np
import pytest
from scipy import sparse

from segfold.config import load_config
from segfold.config.schema import DramConfig, TilingConfig
from segfold.errors import ConfigError, SegFoldError, StuckError
from segfold.harness.agreement import check_levels, choose_levels
from segfold.harness.designs.compiled_cl import CompiledDesign, run_compiled
from segfold.harness.designs.verilated import VerilatedDesign, build_model, run_model, run_verilated
from segfold.host import build_job
from segfold.matrices import prepare
from segfold.verilog import tools
from segfold.verilog.simulate.build import Options
from segfold.verilog.translate import design
from tests.components.support import small
from tests.design.support import MINIMAL
from tests.verilog.support import ORIGINAL, QUICK, SMALL, full_size, operands_for, random_operands

SIZES = {
    "4x5_int8_in_tiles": ORIGINAL,
    "6x2_zero_offset": small(
        dtype="fp16", array__rows=6, array__cols=2, array__mapping="zero_offset", controller__k_order="fixed"
    ),
    "1x3_minimal_queues": small(
        dtype="bf16",
        array__rows=1,
        array__cols=3,
        array__fifo_depth=1,
        array__scratchpad_depth=0,
        array__ipm_write_ports=1,
        array__drain_width=1,
        controller__window=1,
        controller__lookahead=1,
        multicast__width=1,
        multicast__row_queue_depth=1,
        cache__size=32,
        cache__ways=1,
        cache__line=32,
        cache__banks=1,
        cache__pointer_size=1024,
        dram__outstanding=1,
        dram__write_ports=1,
    ),
    "2x2_fixed_tiles": small(
        array__rows=2, array__cols=2, array__segment_bc=False, cache__pointer_lanes=0, dram__model="fixed"
    ),
}
# A build with waves is the slowest kind.
TRACED = MINIMAL | {"array.rows": 1, "array.cols": 3}


def assert_equals_cl(operands, config, run=run_verilated):
    cl_image, rtl_image = build_job(operands, config), build_job(operands, config)
    cl, rtl = run_compiled(cl_image, config), run(rtl_image, config)
    assert (rtl.cycles, rtl.counters, rtl.done) == (cl.cycles, cl.counters, cl.done)
    assert rtl.counters["array"]["macs"] == operands.macs
    assert np.array_equal(rtl_image.memory, cl_image.memory)


@pytest.mark.parametrize("config", SIZES.values(), ids=SIZES)
@pytest.mark.parametrize("seed", range(3))
def test_rtl_equals_cl_in_every_cycle(config, seed):
    checks = list(check_levels(random_operands(config, seed), config, choose_levels(), False, QUICK))
    assert [(check.name, check.ok) for check in checks] == [("RTL = CL", True), ("RTL = SciPy", True)], checks


def test_rtl_equals_cl_while_pointers_come_from_the_cache_and_after_it_declines():
    config = load_config(ORIGINAL, {"host.direction": "given"})
    operands = operands_for(config, "random:800x1000,density=0.04", "random:1000x3,density=0.5")
    counts = run_compiled(build_job(operands, config), config).counters
    through_cache = counts["cache"]["pointer_misses"] + counts["cache"]["pointer_hits"]
    assert 1000 < through_cache < counts["b_pointers"]["misses"] - 1000
    checks = list(check_levels(operands, config, choose_levels(), False, QUICK))
    assert [check.ok for check in checks] == [True, True], checks


@pytest.mark.parametrize(
    "matrix", ["stencil:40x40,points=9", pytest.param("powerlaw:600,degree=8,seed=1", marks=full_size)]
)
def test_the_default_design_equals_cl(matrix):
    config = load_config("default")
    model = build_model(config, QUICK)
    assert_equals_cl(operands_for(config, matrix), config, partial(run_model, model=model))


def test_later_jobs_equal_cl_too():
    cl_image, rtl_image = (build_job(operands_for(SMALL), SMALL) for _ in range(2))
    job = cl_image.job
    cl = CompiledDesign(cl_image, SMALL)
    rtl = VerilatedDesign(rtl_image.memory, job, SMALL, build_model(SMALL, Options()))
    statuses = []
    for next_job in (job._replace(c_lines=140), job._replace(a_rows=0), job._replace(long_row=7), job):
        assert cl.advance(100_000) and rtl.advance(100_000)
        assert (rtl.cycle, rtl.counts(), rtl.done()) == (cl.cycle, cl.counts(), cl.done())
        assert np.array_equal(rtl_image.memory, cl_image.memory)
        statuses.append((rtl.done().c_full, rtl.done().c_lines > 0))
        cl.offer(next_job)
        rtl.offer(next_job)
    assert statuses == [(0, True), (1, True), (0, False), (0, True)]


def test_an_empty_product_ends():
    assert_equals_cl(prepare(sparse.csr_array((3, 3)), dtype="fp32"), SMALL)


def test_a_warm_run_builds_nothing_whatever_the_memory_and_tiling(monkeypatch):
    build_model(SMALL, Options())
    monkeypatch.setattr(design, "translate_design", None)
    monkeypatch.setattr(tools, "run_all", None)
    config = small(dram__channels=1, dram__outstanding=3, dram__accounting="authors", tiling__row_cap=3)
    assert_equals_cl(operands_for(config), config)


def test_the_keys_left_out_of_the_cache_key_do_not_change_the_hardware():
    def other(section, choices):
        return {
            key: choices[key] if key in choices else not value if isinstance(value, bool) else value + 1
            for key, value in section.model_dump().items()
        }

    choices = {"model": "fixed", "channels": 1, "timing": "current", "accounting": "authors"}
    dram = DramConfig(**other(SMALL.dram, choices | {"write_ports": SMALL.dram.write_ports}))
    config = SMALL.model_copy(update={"dram": dram, "tiling": TilingConfig(**other(SMALL.tiling, {}))})
    config = load_config(config, {"controller.dealing": "tiles", "host.direction": "transposed"})
    assert design.hardware_of(config) == design.hardware_of(SMALL)
    assert design.translate_design(config) == design.design_sources(SMALL)


def test_the_ideal_mapper_is_refused_by_name():
    config = small(array__mapping="ideal")
    with pytest.raises(ConfigError, match=r"array\.mapping: ideal"):
        run_verilated(build_job(operands_for(config), config), config)


def test_run_writes_waves_and_nothing_else(segfold, quick_builds):
    keys = [f"--set={key}={value}" for key, value in TRACED.items()]
    result = segfold("run", "stencil:3x3", *keys, "--level", "rtl", "--vcd", "run.vcd")
    assert result.exit_code == 0, result.output
    assert os.listdir() == ["run.vcd"]
    with open("run.vcd") as waves:
        text = waves.read()
    assert "count_array_macs" in text
    assert text.count("\n#") > 1000


def test_a_stuck_design_is_reported_and_its_waves_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(
        VerilatedDesign, "offer", lambda design, job: design.model.settle(design.model.handle)
    )
    config = load_config(None, TRACED)
    with pytest.raises(StuckError, match="no progress"):
        run_verilated(build_job(operands_for(config), config), config, vcd=tmp_path / "stuck.vcd")
    assert os.listdir(tmp_path) == ["stuck.vcd"]


def test_an_unwritable_vcd_is_refused(tmp_path):
    with pytest.raises(SegFoldError, match="cannot write"):
        run_verilated(build_job(operands_for(SMALL), SMALL), SMALL, vcd=tmp_path / "missing" / "run.vcd")
