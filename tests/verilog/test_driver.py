"""The C driver and its page, and all that runs it on the RTL: its test bench and the SystemC platform."""

import functools
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from segfold.support.manual import with_block
from segfold.verilog import tools
from segfold.verilog.export.driver import driver_files
from segfold.verilog.export.folder import export_design
from segfold.verilog.export.register_table import register_table
from segfold.verilog.export.testbench import axi_testbench_files
from tests.components.support import small
from tests.verilog.support import use_verilators_makefile

MANUAL = Path(__file__).parents[2] / "docs" / "registers.md"
PAGE = MANUAL.read_text(encoding="utf-8")
ERRORS = dict(re.findall(r'case SEGFOLD_(\w+): return "(.*)";', driver_files()["driver/segfold.c"]))
STRICT_C = ("-x", "c", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Wconversion", "-Werror", "-O2", "-c")


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_the_manual_lists_the_current_registers_and_errors():
    assert with_block(MANUAL, "registers", register_table()) == PAGE, (
        "run: python -m segfold.verilog.export.register_table docs/registers.md"
    )
    assert [name for name in ERRORS if f"`{name}`" not in PAGE.split("### Errors")[1]] == ["OK"]


def test_the_driver_and_the_manuals_example_are_clean_c99(tmp_path):
    (example,) = re.findall(r"^```c\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)
    write(tmp_path, driver_files() | {"driver/example.c": example})
    for source in ("segfold.c", "example.c"):
        assert run(tmp_path / "driver", *tools.compiler().command, *STRICT_C, source) == ""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """An export for SystemC, whose library of the Verilated design serves every test here."""
    compile_header = (*tools.compiler().command, "-E", "-xc++", "-include", "tlm", os.devnull)
    has_systemc = (
        os.environ.get("SYSTEMC_INCLUDE")
        or not subprocess.run(compile_header, capture_output=True).returncode
    )
    if not (has_systemc and shutil.which("make") and shutil.which("perl")):
        pytest.skip("needs make, perl and SystemC: apt install libsystemc-dev")
    config = small(controller__dealing="tiles", controller__whole_groups=True, array__eager_claims=True)
    folder = tmp_path_factory.mktemp("bench") / "a b"
    bench = functools.partial(axi_testbench_files, config, 64)
    export_design(config, folder, bench, data_bits=64, with_systemc=True, prefix="own")
    with pytest.MonkeyPatch.context() as patch:
        use_verilators_makefile(patch)
        return folder, run(folder, "make", "--silent", "test", "VERILATOR_FLAGS=-fno-expand --unroll-count 1")


def bench_output(folder, library_folder, main):
    run(folder, *tools.compiler().command, *STRICT_C, "driver/segfold.c")
    includes = (
        library_folder / "build" / "model",
        tools.verilator_include(),
        tools.verilator_include() / "vltstd",
    )
    objects = "segfold.o", library_folder / "build" / "libown_tlm.a"
    run(folder, *tools.compiler().command, *(f"-I{path}" for path in includes), main, *objects, "-pthread")
    return run(folder, "./a.out")


@pytest.fixture(scope="module")
def output(built):
    return bench_output(built[0], built[0], "testbench/segfold_axi_tb.cpp")


def test_the_systemc_platform_passes_and_is_slower_with_a_slower_memory(built):
    printed = built[1]
    assert printed.endswith("PASS\n") and printed.count("after an error response: ") == 2, printed
    quick, delayed, waited = map(int, re.findall(r"^with a .* in (\d+) ns", printed, re.MULTILINE))
    assert quick + 400 < delayed == waited
    assert min(map(int, re.findall(r"up to (\d+) reads in flight", printed))) >= 8


def test_the_released_driver_runs_on_this_rtl(built, tmp_path):
    shutil.copytree(built[0] / "testbench", tmp_path / "testbench")
    shutil.copy(Path(__file__).with_name("released_driver.cpp"), tmp_path / "testbench")
    released = Path(__file__).parents[1] / "released" / "157df72"
    write(tmp_path, {f"driver/{path.name}": path.read_text() for path in released.glob("segfold*.[ch]")})
    assert bench_output(tmp_path, built[0], "testbench/released_driver.cpp").endswith("\n360 entries\n")


def test_the_driver_multiplies_on_the_verilated_design(output):
    assert output.endswith("PASS\n")
    # A rerun leaves a row of C in several pieces.
    assert re.search(r"long rows of C: \d+ entries, [1-9]\d* reruns", output), output


def test_the_driver_changes_the_dealing_from_job_to_job(output):
    exported, tiles, free, tiles_again = (
        int(count) for count in re.findall(r"^(?:dealt|in tiles).* (\d+) multicasts", output, re.MULTILINE)
    )
    assert max(exported, tiles, tiles_again) < 0.8 * free, output


def test_the_bench_provokes_every_error(output):
    assert [name for name, text in ERRORS.items() if f"refused: {text}\n" not in output] == ["OK"]
