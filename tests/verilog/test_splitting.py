import pytest

from segfold.verilog.simulate.splitting import splittable_arrays, splitting_config
from segfold.verilog.translate.design import design_sources
from tests.verilog.support import SMALL


@pytest.mark.parametrize(
    ("uses", "is_split"),
    [
        ("x[0][2] x[1'd1][0][3] m.x[i] // x[i]", True),
        ("x[1] x[0][2]", False),
        ("x[0][2] x[1'(i)][0]", False),
        ("x[0][2] .port( x )", False),
    ],
)
def test_an_array_is_split_if_all_its_indices_are_constant(uses, is_split):
    module = f"  input logic y [0:1];\n  logic [7:0] x [0:1][0:2];\n{uses} y[0]"
    assert splittable_arrays(module) == ["x"] * is_split


def test_the_chain_of_pes_is_split_as_pymtl3_writes_it():
    assert 'split_var -module "segfold_merge_network" -var "pes__' in splitting_config(design_sources(SMALL))
