import functools
import random
from pathlib import Path

import pytest
from pymtl3 import (
    Bits4,
    Bits8,
    Component,
    DefaultPassGroup,
    InPort,
    OutPort,
    Wire,
    bitstruct,
    concat,
    reduce_xor,
    sext,
    trunc,
    update,
    update_ff,
    zext,
)

from segfold.errors import ToolError
from segfold.harness.testbench import record_job
from segfold.verilog import tools
from segfold.verilog.export.folder import export_design
from segfold.verilog.export.language import VERILOG
from segfold.verilog.export.plain.modules import to_verilog_2005
from segfold.verilog.export.testbench import plain_testbench_files
from segfold.verilog.translate.translator import translate
from tests.verilog.support import SMALL, assert_notices_one_wrong_bit, export, needs, operands_for, run
from tests.verilog.test_whole_design import SIZES


def assert_passes_in_icarus(folder):
    build = run(folder, "iverilog", "-g2005", "-o", "segfold_tb", "-f", "testbench.f")
    assert (build.returncode, build.stdout) == (0, "")
    passing = run(folder, "vvp", "segfold_tb")
    assert passing.returncode == 0 and "PASS" in passing.stdout, passing.stdout


@needs("iverilog")
def test_icarus_computes_the_product_and_notices_one_wrong_bit(segfold):
    assert segfold("export", "--out", ".", "--language", "verilog").exit_code == 0
    assert_passes_in_icarus(".")
    assert_notices_one_wrong_bit(Path(), "vvp", "segfold_tb")


@needs("iverilog")
@pytest.mark.parametrize("size", ["4x5_int8_in_tiles", "1x3_minimal_queues"])
def test_other_sizes_compute_the_product_and_pass_lint(tmp_path, size):
    config = SIZES[size]
    operands = operands_for(config, "random:6x6,density=0.4,seed=2")
    bench = functools.partial(plain_testbench_files, record_job(operands, config), config, VERILOG)
    export_design(config, tmp_path, bench, language=VERILOG)
    assert_passes_in_icarus(tmp_path)
    lint = run(tmp_path, *tools.verilator().command, "--lint-only", "-Wall", "-f", "segfold.f")
    assert lint.returncode == 0, lint.stdout


@needs("yosys")
def test_yosys_reads_it_without_a_front_end_for_systemverilog_and_infers_no_latch(tmp_path):
    export(SMALL, tmp_path, language=VERILOG)
    files = (tmp_path / "segfold.f").read_text().split()
    script = f"read_verilog {' '.join(files)}; hierarchy -check -top segfold_top; proc"
    script += "; select -assert-none t:$*latch*"
    yosys = run(tmp_path, "yosys", "-q", "-l", "log", "-p", script)
    assert yosys.returncode == 0, yosys.stdout
    assert "Latch inferred" not in (tmp_path / "log").read_text()
    assert len((tmp_path / "rtl" / "segfold_sram_6x512.v").read_text().splitlines()) < 50


@bitstruct
class Inner:
    high: Bits4
    low: Bits4


@bitstruct
class Outer:
    tag: Bits4
    pairs: [Inner, Inner]


class Forms(Component):
    """What a user's component may have, whether or not ours do."""

    def construct(s):
        s.item = [InPort(Outer) for _ in range(2)]
        s.out = [OutPort(8) for _ in range(8)]
        s.table = [Bits8(3), Bits8(200)]
        s.grid = [[Wire(8) for _ in range(2)] for _ in range(2)]
        s.i = Wire(4)
        s.i //= s.item[0].tag
        s.out[0] //= 7
        s.out[1][0:4] //= s.item[1].pairs[0].high
        s.out[1][4:8] //= s.item[0].pairs[1].low

        @update
        def up_constant():
            s.out[2] @= 9

        @update
        def up_grid():
            for row in range(2):
                for col in range(2):
                    s.grid[row][col] @= concat(s.item[row].pairs[col].low, s.item[col].tag) ^ s.table[1]

        @update
        def up_select():
            s.out[3] @= s.grid[s.i[0]][s.i[1]]
            s.out[4] @= sext(s.item[s.i[2] + s.i[3]].pairs[s.i[0] + 1].high, 8)
            s.out[5] @= zext(trunc((s.out[3] + s.out[4]) >> 5, 4), 8)
            s.out[6] @= zext(s.i[0] + zext(s.i[1] & s.i[2], 1) + reduce_xor(s.out[3] & s.out[4]), 8)
            for i in range(6, 0, -2):
                s.out[6][i : i + 2] @= s.out[3][i - 1 : i - 1 + 2]

        s.last = Wire(8)
        s.out[7] //= s.last

        @update_ff
        def up_last():
            doubled = s.out[3] << 1
            s.last <<= doubled if s.i <= 8 else s.out[4]


def forms_in_systemverilog():
    top = Forms()
    top.elaborate()
    return translate(top, "forms")


@needs("iverilog")
def test_each_form_does_what_it_does_in_pymtl3(tmp_path):
    model, dice = Forms(), random.Random(1)
    model.apply(DefaultPassGroup())
    steps, expected = [], []
    for _ in range(100):
        items = [
            Outer(dice.getrandbits(4), [Inner(*dice.choices(range(16), k=2)) for _ in "ab"]) for _ in "ab"
        ]
        for port, item in zip(model.item, items, strict=True):
            port @= item
        model.sim_tick()
        flat = concat(*(item.to_bits() for item in reversed(items)))
        steps.append(f'item = 40\'h{flat}; #1 clk = 1; #1 clk = 0; $display("%h", out);')
        expected.append(str(concat(*reversed(model.out))))
    bench = "reg clk = 0; reg [39:0] item; wire [63:0] out; forms dut(clk, item, out, 1'b0);"
    (tmp_path / "bench.v").write_text(f"module bench; {bench} initial begin {' '.join(steps)} end endmodule")
    (tmp_path / "forms.v").write_text(to_verilog_2005(forms_in_systemverilog())["forms.v"])
    assert run(tmp_path, "iverilog", "-g2005", "bench.v", "forms.v").stdout == ""
    assert run(tmp_path, "vvp", "a.out").stdout.split() == expected


def test_a_form_that_is_unknown_is_refused_by_name():
    sources = forms_in_systemverilog()
    sources["forms.sv"] = sources["forms.sv"].replace("8'd9", "$countones( i )")
    with pytest.raises(ToolError, match=r"in forms.sv, `.*countones.*--language systemverilog"):
        to_verilog_2005(sources)
