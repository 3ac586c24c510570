"""PyMTL3's own translation and import passes. examples/own_system.py runs the whole design through them."""

import os
import sys

import pytest
from pymtl3 import Component, DefaultPassGroup, InPort, OutPort, update, zext
from pymtl3.passes.backends.verilog import (
    VerilogTranslationImportPass,
    VerilogTranslationPass,
    VerilogVerilatorImportPass,
)

from segfold import ComponentError, prepare_import
from segfold.cl import MulticastCL
from segfold.rtl import MulticastRTL
from tests.components.support import small


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    monkeypatch.setenv("PATH", os.environ["PATH"])
    monkeypatch.setenv("PYMTL_VERILATOR_INCLUDE_DIR", "stale")


class SumOfAnAnd(Component):
    def construct(s):
        s.a, s.b, s.c, s.out = InPort(), InPort(), InPort(), OutPort()

        @update
        def up_sum():
            s.out @= s.a + zext(s.b & s.c, 1)


def test_an_operation_keeps_its_brackets(tmp_path):
    model = prepare_import(SumOfAnAnd())
    model.elaborate()
    model.set_metadata(VerilogTranslationPass.enable, True)
    model.apply(VerilogTranslationPass())
    assert "out = a + ( b & c );" in next(tmp_path.glob("*.v")).read_text()


class Shifts(Component):
    def construct(s):
        s.word, s.amount, s.by_loop, s.by_signal = InPort(4), InPort(4), OutPort(4), OutPort(4)
        s.flag, rows = OutPort(), 1

        @update
        def up_shift():
            s.by_signal @= s.word >> (s.amount + 1)
            s.flag @= s.word[rows + 1]
            for n in range(2):
                s.by_loop @= s.word >> (n + 1)


def test_a_sum_wraps_only_where_python_does(tmp_path):
    model = prepare_import(Shifts())
    model.elaborate()
    model.set_metadata(VerilogTranslationPass.enable, True)
    model.apply(VerilogTranslationPass())
    text = next(tmp_path.glob("*.v")).read_text()
    assert "by_loop = word >> 32'( 1'(n) + 1'd1 );" in text
    assert "flag = word[2'd2];" in text
    assert "by_signal = word >> ( amount + 4'd1 );" in text


def test_two_configurations_each_run_their_own_verilog_and_one_writes_waves(tmp_path):
    for depth in (2, 3):
        model = prepare_import(MulticastRTL(small(multicast__row_queue_depth=depth)))
        model.elaborate()
        model.set_metadata(VerilogVerilatorImportPass.vl_trace, depth == 3)
        model = VerilogTranslationImportPass()(model)
        model.apply(DefaultPassGroup())
        model.sim_reset()
        model.selection.val @= 1
        model.selection.msg.rows @= 1
        for _ in range(8):
            model.sim_tick()
        assert model.deliveries == depth
        model.finalize()
    assert "deliveries" in next(tmp_path.glob("*.vcd")).read_text()


@pytest.mark.parametrize("given", [MulticastRTL, MulticastCL(small())], ids=["a_class", "cl"])
def test_it_takes_only_an_rtl_component(given):
    with pytest.raises(ComponentError, match="takes an RTL component"):
        prepare_import(given)
