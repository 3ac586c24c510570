"""`segfold_axi` under cocotb, among bus models that know nothing of our own bench."""

import json
from pathlib import Path

import pytest
from cocotb_tools.runner import VerilatorControlFile, get_results, get_runner
from scipy import sparse

from segfold import load_config, load_matrix, simulate
from segfold.arch.registers import IDENTITY, registers
from segfold.verilog.simulate import sharing
from segfold.verilog.translate.design import AXI_TOP, design_sources
from tests.components.support import small
from tests.verilog.support import full_size, use_verilators_makefile

ROOT = Path(__file__).parent.parent.parent


@pytest.fixture
def cocotb(tmp_path, monkeypatch):
    """Builds a design and runs a module of cocotb tests. Returns how many passed, which must be all."""
    use_verilators_makefile(monkeypatch)
    monkeypatch.syspath_prepend(ROOT)

    def run(module, config, data_bits, **environment):
        sources = design_sources(config, data_bits=data_bits)
        # cocotb would make every signal public, which builds and runs several times slower.
        control = sharing.sharing_config(sources, AXI_TOP) + f'public_flat_rw -module "{AXI_TOP}" -port "*"\n'
        for name, text in (sources | {"control.vlt": control}).items():
            (tmp_path / name).write_text(text)
        runner = get_runner("verilator")
        runner.build(
            sources=[VerilatorControlFile(tmp_path / "control.vlt"), *(tmp_path / name for name in sources)],
            hdl_toplevel=AXI_TOP,
            build_dir=tmp_path,
            build_args=["--no-public-flat-rw", "-Wno-fatal", "-O3", *sharing.VERILATOR_FLAGS],
            timescale=("1ps", "1ps"),
        )
        addresses = {name: register.address for name, register in registers().items()}
        results = runner.test(
            test_module=f"tests.axi.{module}",
            hdl_toplevel=AXI_TOP,
            plusargs=["+verilator+rand+reset+2", "+verilator+seed+1"],
            extra_env=environment | {"REGISTERS": json.dumps(addresses), "COCOTB_MAX_FAILURES": "1"},
        )
        tests, failed = get_results(results)
        assert not failed
        return tests

    return run


@pytest.mark.parametrize(
    ("data_bits", "config"),
    [
        (64, small(array__column_bits=16)),
        (512, small(dtype="int8", cache__line=32, dram__write_ports=4)),
    ],
    ids=["64_in_bursts", "512_wider_than_a_line"],
)
def test_a_small_design(cocotb, data_bits, config):
    built_with = {
        "IDENTITY": IDENTITY,
        "DATA_BITS": data_bits,
        "MASTERS": max(3, config.dram.write_ports),
        "ARRAY_ROWS": 4,
        "CACHE_SIZE": 1536,
        "DRAM_WRITE_PORTS": config.dram.write_ports,
    }
    assert cocotb("jobs", config, data_bits, BUILT_WITH=json.dumps(built_with)) == 14


@full_size
def test_the_full_design_loses_few_cycles_to_the_wrapper(cocotb, suitesparse_folder, tmp_path):
    a = sparse.csr_array(load_matrix("bcspwr06"))
    sparse.save_npz(tmp_path / "a.npz", a)
    assert cocotb("full_size", load_config(), 1024, MATRIX=str(tmp_path / "a.npz")) == 2
    cycles, latency = json.loads((tmp_path / "measured.json").read_text())
    # The fixed model's answer waits in a queue for one cycle more than its latency.
    bare = simulate(a, config={"dram.model": "fixed", "dram.latency": latency - 1}).stats.cycles
    print(f"\n{cycles:,} cycles with the wrapper and {bare:,} without, at a read latency of {latency}")
    assert cycles <= 1.1 * bare
