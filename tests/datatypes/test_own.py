"""A user's own datatype."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from segfold import ComponentError, ConfigError, MatrixError, load_config, load_matrix, simulate
from segfold.arch.registers import constants
from segfold.datatypes import Bf16, Datatype, Operator
from segfold.matrices import prepare
from segfold.rtl import ArrayRTL
from segfold.verilog.translate.design import component_sources
from tests.components.support import small
from tests.datatypes import formats
from tests.datatypes.formats import Coarse, Int4, LateSloppy, Sloppy
from tests.studies.support import read_csv, segfold, write_spec

A = load_matrix("random:14x9,density=0.5,seed=3")
A.data = np.random.default_rng(1).choice([-8, -3, -1, 2, 5, 7], A.nnz)
TINY = {"array__rows": 2, "array__cols": 3, "array__scratchpad_depth": 24, "array__scratchpad_banks": 2}


def subclass(base, **members):
    return type("Mine", (base,), members)


@pytest.mark.parametrize("level", ["fl", "cl"])
def test_an_approximate_multiplier_passes_by_its_own_bound_and_shows_its_error(level):
    stats = simulate(A * 1.3, config={"dtype": Coarse}, level=level).stats
    assert stats.verified
    assert 0.005 < stats.accuracy["arithmetic_error"] < 1 / 16
    with pytest.warns(RuntimeWarning, match="the simulated product is wrong"):
        simulate(A * 1.3, config={"dtype": subclass(Bf16, multiplier=Coarse.multiplier)}, level=level)


@pytest.mark.parametrize("dtype", [Sloppy, LateSloppy, Int4, "bf16"])
def test_rtl_equals_cl_in_cycles_and_bits(dtype):
    config = small(dtype=dtype, **TINY)
    cl, rtl = (simulate(A, config=config, refine={"array": level}) for level in ("cl", "rtl"))
    assert cl.stats.verified
    assert cl.stats.spills > cl.stats.nnz_c
    assert (rtl.stats.counters, rtl.c.data.tobytes()) == (cl.stats.counters, cl.c.data.tobytes())
    is_exact = np.array_equal(cl.c.toarray(), (A @ A.T).toarray())
    assert is_exact == (dtype in (Int4, "bf16")) == (cl.stats.accuracy["relative_error"] == 0)
    assert simulate(A, config=config, level="fl").stats.verified


def test_a_multiplier_may_be_a_table_and_follows_an_edit_of_it():
    table = np.outer(*[Int4().decode(np.arange(16))] * 2)
    kind = subclass(Int4, multiplier=Operator(lambda a, b: table[a, b]), error_bound=lambda *_: 100)
    assert simulate([[3]], config={"dtype": kind}).c.data == 9
    table[3, 3] = 7
    for level in ("fl", "cl"):
        assert simulate([[3]], config={"dtype": kind}, level=level).c.data == 7


def test_a_table_of_numbers_rounds_and_refuses():
    assert prepare([[-8.5, 2.5, 3.5, 7.4]], dtype=Int4).a.data.tolist() == [-8, 2, 4, 7]
    with pytest.raises(MatrixError, match=r"A\[0, 1\] = 7.5 is too large for Int4"):
        prepare([[1, 7.5]], dtype=Int4)


def test_a_subclass_of_ours_has_a_name_and_a_code_of_its_own():
    config = load_config({"dtype": Coarse})
    assert (config.datatype.name, constants(config, 64)["DTYPE"]) == ("Coarse", 0x110)
    assert load_config({"dtype": Bf16}) == load_config({"dtype": "segfold.datatypes:Bf16"})


def test_a_configuration_keeps_its_class():
    config = load_config({"dtype": Coarse})
    for copy in (pickle.loads(pickle.dumps(config)), load_config(json.loads(config.model_dump_json()))):
        assert type(copy.datatype) is Coarse
    # As when a notebook's cell has run again.
    first, second = (load_config({"dtype": subclass(Int4, bits=bits)}) for bits in (4, 5))
    assert first != second
    assert [load_config(one, {"array.rows": 2}).value_bits for one in (first, second)] == [4, 5]


def test_another_circuit_under_the_same_name_is_translated_again():
    def verilog(adder):
        config = small(dtype=subclass(Int4, adder=adder), array__rows=1, array__cols=1)
        return component_sources(config, "array", ArrayRTL, is_ours=True)

    assert ["segfold_or_adder.sv" in verilog(adder) for adder in (Sloppy.adder, Int4.adder)] == [True, False]


def fails(a, b):
    return 1 // (a - a) + len(open("no file").read())


@pytest.mark.parametrize(
    ("kind", "level", "message"),
    [
        (subclass(Datatype), "cl", "Mine needs `bits` from 2 to 32"),
        (subclass(Int4, multiplier=fails), "cl", "its `multiplier` to be an Operator"),
        (subclass(Int4, adder=Operator(fails, cycles=3)), "cl", "to take 1 or 2 cycles, and not 3"),
        (subclass(Bf16, product_bits=16), "cl", "whole products for fp32 sums"),
        (subclass(Int4, bits=20), "cl", "so it needs `round` and `encode`"),
        (subclass(Int4, decode=Datatype.decode), "cl", "needs a method `decode`"),
        (subclass(Int4, decode=lambda self, words: words.nothing), "cl", "AttributeError .*test_own.py"),
        (subclass(Int4, multiplier=Operator(fails)), "fl", "ZeroDivisionError .*test_own.py"),
        (subclass(Int4, multiplier=Operator(fails)), "cl", "with tests.*Mine: (Typing|Unsupported)"),
        (Coarse, "rtl", "Coarse runs at FL and CL only: its multiplier has no RTL class"),
        (subclass(Int4, product_bits=9), "rtl", "Int4Multiplier needs a port `product` of 9 bits"),
        (subclass(Sloppy, adder=LateSloppy.adder._replace(cycles=1)), "rtl", "its Operator needs cycles=2"),
        ("tests.datatypes.formats:OrAdder", "cl", "OrAdder is no subclass of segfold.datatypes.Datatype"),
        ("no_such_module:Fp8", "cl", "there is no module no_such_module"),
    ],
)
def test_a_faulty_datatype_is_named(kind, level, message):
    with pytest.raises((ComponentError, ConfigError), match=message):
        simulate([[1, 2]], config=small(dtype=kind, **TINY), refine={"array": level})


def test_an_unknown_name_is_told_the_choices():
    with pytest.raises(ConfigError, match="dtype is fp8, but must be fp32, int8, bf16, fp16 or module:Class"):
        load_config({"dtype": "fp8"})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """It has the module `my_formats`, and is not the current one."""
    shutil.copy(formats.__file__, tmp_path / "my_formats.py")
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    sys.modules.pop("my_formats", None)


def test_a_configuration_file_finds_the_module_beside_it(folder):
    (folder / "mine.yaml").write_text("dtype: my_formats.py:Coarse\n")
    lines = segfold("run", "powerlaw:60", "--config", folder / "mine.yaml").stdout.splitlines()
    assert any(line.startswith("Error of C") for line in lines), lines


@pytest.mark.slow
def test_a_sweep_carries_it_and_runs_again_after_an_edit(folder):
    np.save(folder / "a.npy", A.toarray() * 1.3)
    text = "matrices: a.npy\narchitectures: [segfold, spada]\ngrid:\n  dtype: [bf16, my_formats:Coarse]\n"

    def sweep():
        done = segfold("sweep", write_spec(folder, text), "--out", folder / "out", "--jobs=1")
        assert done.exit_code == 0, done.output
        return done.output, [float(row["arithmetic_error"]) for row in read_csv(folder / "out" / "sweep.csv")]

    _, (exact, coarse, *baseline) = sweep()
    assert max(exact, *baseline) < 1e-7 < 1e-3 < coarse
    source = Path(folder, "my_formats.py")
    source.write_text(source.read_text().replace("0xFFF8_0000", "0xFFFE_0000"))
    output, (_, finer, *_) = sweep()
    assert finer < coarse / 2
    assert "2 simulated, 2 already stored" in output
