"""PyMTL3's own translation and import passes. examples/own_system.py runs the whole design through them."""

import os
import sys

import pytest
from pymtl3 import DefaultPassGroup
from pymtl3.passes.backends.verilog import VerilogTranslationImportPass, VerilogVerilatorImportPass

from segfold import ComponentError, prepare_import
from segfold.cl import MulticastCL
from segfold.rtl import MulticastRTL
from tests.components.support import small


def test_two_configurations_each_run_their_own_verilog_and_one_writes_waves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    monkeypatch.setenv("PATH", os.environ["PATH"])
    monkeypatch.setenv("PYMTL_VERILATOR_INCLUDE_DIR", "stale")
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
