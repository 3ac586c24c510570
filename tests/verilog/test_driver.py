"""The C driver, its header and the manual's page on them."""

import re
import subprocess
from pathlib import Path

import pytest

from segfold.support.manual import with_block
from segfold.verilog import tools
from segfold.verilog.export.driver import driver_files
from segfold.verilog.export.register_table import register_table
from segfold.verilog.export.testbench import axi_testbench_files
from segfold.verilog.simulate import build, sharing
from segfold.verilog.translate.design import design_sources
from tests.components.support import small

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
    config = small(
        dtype="bf16", controller__dealing="tiles", controller__whole_groups=True, array__eager_claims=True
    )
    return bench_output(tmp_path_factory.mktemp("bench"), config, data_bits=64)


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
