"""The C driver, its header and the manual's page on them."""

import re
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from segfold.arch.registers import CONTROL, STATUS, registers
from segfold.verilog import tools
from segfold.verilog.export.axi_testbench import axi_testbench_files
from segfold.verilog.export.driver import driver_files
from segfold.verilog.export.register_table import with_current_table
from segfold.verilog.simulate import build, sharing
from segfold.verilog.translate.design import design_sources
from tests.verilog.support import SMALL

PAGE = (Path(__file__).parents[2] / "docs" / "registers.md").read_text(encoding="utf-8")
ERRORS = dict(re.findall(r'case SEGFOLD_(\w+): return "(.*)";', driver_files()["driver/segfold.c"]))
STRICT_C = ("-x", "c", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Wconversion", "-Werror", "-O2", "-c")
# Software is written against these. Each run of registers: its first address, its step and its names.
RELEASED = [
    (
        0x000,
        4,
        "IDENTITY MAP_VERSION CONTROL STATUS IRQ_ENABLE IRQ_PENDING PAGE_BYTES TABLE_BYTES CYCLES",
    ),
    (
        0x040,
        4,
        """ADDRESS_HIGH A_POINTERS A_ELEMENTS A_ROWS LONG_ROW B_POINTERS B_ELEMENTS B_ROWS PANELS C_BASE
        C_BYTES""",
    ),
    (
        0x100,
        4,
        """DATA_BITS MASTERS DTYPE ARRAY_ROWS ARRAY_COLS ARRAY_COLUMN_BITS ARRAY_FIFO_DEPTH
        ARRAY_SCRATCHPAD_DEPTH ARRAY_SCRATCHPAD_BANKS ARRAY_DRAIN_WIDTH ARRAY_IPM_WRITE_PORTS
        ARRAY_MAPPING ARRAY_SPATIAL_FOLDING ARRAY_SEGMENT_BC CONTROLLER_WINDOW CONTROLLER_LOOKAHEAD
        CONTROLLER_K_ORDER MULTICAST_WIDTH MULTICAST_ROW_QUEUE_DEPTH CACHE_SIZE CACHE_WAYS CACHE_LINE
        CACHE_BANKS CACHE_POINTER_SIZE DRAM_WRITE_PORTS""",
    ),
    (
        0x400,
        8,
        """COUNT_A_LOADER_COLUMNS COUNT_A_LOADER_VIRTUAL_ROWS COUNT_B_POINTERS_HITS COUNT_B_POINTERS_MISSES
        COUNT_B_LOADER_SLICES COUNT_COALESCER_COALESCED COUNT_CACHE_HITS COUNT_CACHE_MISSES
        COUNT_WINDOW_MULTICASTS COUNT_WINDOW_MULTICAST_ELEMENTS COUNT_WINDOW_LANES_FULL_CYCLES
        COUNT_WINDOW_WINDOW_FULL_CYCLES COUNT_WINDOW_SUPPLY_CYCLES COUNT_MULTICAST_DELIVERIES
        COUNT_ARRAY_MACS COUNT_ARRAY_REPEATED_MACS COUNT_ARRAY_HOPS COUNT_ARRAY_SHIFTS COUNT_ARRAY_FOLDS
        COUNT_ARRAY_LOANS COUNT_ARRAY_SPILLS COUNT_ARRAY_COLLISIONS COUNT_ARRAY_OVERFLOWS
        COUNT_ARRAY_RERUNS COUNT_ARRAY_IPM_WRITES COUNT_ARRAY_INJECT_ROW_CYCLES
        COUNT_ARRAY_STARVED_ROW_CYCLES COUNT_ARRAY_FIFO_ROW_CYCLES COUNT_ARRAY_BANK_ROW_CYCLES
        COUNT_ARRAY_MERGE_ROW_CYCLES COUNT_ARRAY_DRAIN_ROW_CYCLES COUNT_ARRAY_FOLD_ROW_CYCLES
        COUNT_WRITEBACK_ENTRIES""",
    ),
]


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def defines(own=None):
    header = driver_files(own)["driver/segfold_regs.h"]
    return {name: int(value, 0) for name, value in re.findall(r"#define SEGFOLD_(\w+) (\w+)u", header)}


def test_no_register_or_flag_has_moved():
    released = {
        name: first + step * place
        for first, step, names in RELEASED
        for place, name in enumerate(names.split())
    }
    assert {name: register.address for name, register in registers().items()} == released
    assert {f"REG_{name}": address for name, address in released.items()}.items() <= defines().items()
    flags = {CONTROL: "START ABORT", STATUS: "BUSY DONE C_FULL BAD_JOB READ_ERROR WRITE_ERROR ABORTED"}
    for register, names in flags.items():
        for bit, flag in enumerate(names.split()):
            assert defines()[f"{register.name}_{flag}"] == 1 << bit


def test_a_users_counter_follows_ours_in_the_header():
    added = defines({"window": SimpleNamespace(counters=("swaps",))}).items() - defines().items()
    assert added == {("REG_COUNT_WINDOW_SWAPS", max(r.address for r in registers().values()) + 8)}


def test_the_manual_lists_the_current_registers_and_errors():
    assert with_current_table(PAGE) == PAGE, (
        "run: python -m segfold.verilog.export.register_table docs/registers.md"
    )
    assert [name for name in ERRORS if f"`{name}`" not in PAGE.split("### Errors")[1]] == ["OK"]


def test_the_driver_and_the_manuals_example_are_clean_c99(tmp_path):
    (example,) = re.findall(r"^```c\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)
    write(tmp_path, driver_files() | {"driver/example.c": example})
    for source in ("segfold.c", "example.c"):
        assert run(tmp_path / "driver", *tools.compiler().command, *STRICT_C, source) == ""


def bench_output(folder, config, data_bits):
    design = design_sources(config, data_bits=data_bits)
    design = {"sharing.vlt": sharing.sharing_config(design, "segfold_axi"), **design}
    write(folder, design | driver_files() | axi_testbench_files(config, data_bits))
    flags = ("--cc", "-Wno-fatal", *sharing.VERILATOR_FLAGS, "--top-module", "segfold_axi")
    run(folder, *tools.verilator().command, *flags, *design)
    run(folder, *tools.compiler().command, *STRICT_C, "driver/segfold.c")
    # One unoptimised unit, with the runtime that other builds share, is the quickest to compile.
    sources = [*sorted(folder.glob("obj_dir/*.cpp")), folder / "testbench" / "segfold_axi_tb.cpp"]
    write(folder, {"all.cpp": "".join(f'#include "{source}"\n' for source in sources)})
    runtime = [build._runtime_object(name) for name in build.Options().runtime_sources()]
    run(folder, *build._compile_command(), "-Iobj_dir", "-pthread", "all.cpp", "segfold.o", *runtime)
    return run(folder, "./a.out")


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    return bench_output(tmp_path_factory.mktemp("bench"), SMALL, data_bits=64)


def test_the_driver_multiplies_on_the_verilated_design(output):
    assert output.endswith("PASS\n")
    # A rerun leaves a row of C in several pieces.
    assert re.search(r"long rows of C: \d+ entries, [1-9]\d* reruns", output), output


def test_the_bench_provokes_every_error(output):
    assert [name for name, text in ERRORS.items() if f"refused: {text}\n" not in output] == ["OK"]
