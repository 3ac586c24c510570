"""Each rewrite is made where it keeps the meaning, and nowhere else. Optimised builds then run the result."""

import pytest

from segfold.verilog.simulate.quicken import quickened
from segfold.verilog.translate.design import design_sources
from tests.verilog.support import SMALL

MEMORY = """  logic [7:0] words [0:3];
  always_ff @(posedge clk) begin : up
    out <= words[from];
    if ( write ) begin
      words[to] <= in;
    end
  end
endmodule"""


@pytest.mark.parametrize(
    ("uses", "declared", "rewritten"),
    [
        (
            "x[0][2] x[1'd1][0][3]",
            "x__at0__at0, x__at0__at1, x__at0__at2, x__at1__at0",
            "x__at0__at2 x__at1__at0[3]",
        ),
        ("x[1] x[0][2] m.x[i]", "x__at0 [0:2], x__at1 [0:2];", "x__at1 x__at0[2] m.x[i]"),
        ("x[0][2] x[1'(i)][0]", "x [0:1] [0:2];", "x[0][2] x[1'(i)][0]"),
        ("x[0][2] .port( x )", "x [0:1] [0:2];", "x[0][2] .port( x )"),
    ],
)
def test_an_array_is_split_as_far_as_all_its_indices_are_constant(uses, declared, rewritten):
    declaration, code = quickened(f"  logic [7:0] x [0:1][0:2];\n{uses}").splitlines()
    assert declaration.startswith(f"  logic [7:0] {declared}")
    assert code == rewritten


def test_a_one_hot_multiplexer_skips_what_is_not_chosen():
    rewritten = quickened("  y[n] = y[n] | ( ( a & b ) ? x[i] : 8'd0 );")
    assert rewritten == "  begin if ( ( a & b ) ) y[n] = y[n] | ( x[i] ); end"


@pytest.mark.parametrize(
    "text",
    [
        "  y = z | ( a ? x : 8'd0 );",
        "  y = y | ( a ? x : 8'd1 );",
        "  y = y | ( a ) & ( b ? x : 8'd0 );",
        "  y = y | ( a ? x : b ? z : 8'd0 );",
        "  y <= y | ( a ? x : 8'd0 );",
        "  input logic [7:0] x [0:1],\n  assign y = x[0];",
        MEMORY.replace("  always_ff", "  assign first = words[at];\n  always_ff"),
        MEMORY.replace("logic [7:0] words [0:3];", "output logic [7:0] words [0:3];"),
        MEMORY.replace("out <= words[from];", "words[from] <= words[to];"),
        MEMORY.replace("  end\nendmodule", "    late <= 1;\n  end\nendmodule"),
    ],
)
def test_anything_else_stays(text):
    assert quickened(text) == text


def test_a_private_memory_is_written_at_once():
    assert quickened(MEMORY) == MEMORY.replace("[to] <=", "[to] =")


@pytest.mark.parametrize("sign", ["__at0", "begin if (", "words[write_address] = "])
def test_each_rewrite_still_fits_what_pymtl3_writes(sign):
    assert any(sign in quickened(text) and sign not in text for text in design_sources(SMALL).values())
