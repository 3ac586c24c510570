"""The parts of scripts/mutate.py that run no mutant."""

import ast
from pathlib import Path

import click
import pytest
from pymtl3 import Bits8

from scripts.mutation.matching import matching_tests
from scripts.mutation.mutants import Mutant, draw, sites_in, sites_of
from scripts.mutation.plugin import cannot_be_built
from scripts.mutation.report import Row, labelled, read_labels, summary
from scripts.mutation.trial import CAUGHT, DIFFERS, UNBUILT, UNDECIDED, Outcome

ROOT = Path(__file__).parent.parent


def mutated(source):
    return [mutant.apply(source) for site in sites_of("model.py", source) for mutant in site]


@pytest.mark.parametrize(
    ("source", "mutants"),
    [
        ("s.a <<= ~b & (c)", ["s.a <<= b & (c)", "s.a <<= ~b | (c)"]),
        (
            "a += min(b, 0x10)",
            ["a -= min(b, 0x10)", "a += max(b, 0x10)", "a += min(b, 15)", "a += min(b, 17)"],
        ),
        ("a < b <= c", ["a <= b <= c", "a < b < c"]),
        ("((a)  # b + c\n and not d)", ["((a)  # b + c\n or not d)", "((a)  # b + c\n and d)"]),
        ("f('µ', 0, True)", ["f('µ', 1, True)", "f('µ', 0, False)"]),
        ("s.a @= b\ns.c //= d\ne in f", []),
        ("def f(a: int | None) -> int | None:\n    '''1 + 1'''\n    raise E(f'{a + 1}', 2)", []),
        ("def line_trace(s):\n    return s.a + 1", []),
    ],
)
def test_one_token_of_model_code_changes(source, mutants):
    assert mutated(source) == mutants


def test_a_seed_draws_each_token_once_and_every_mutant_parses():
    sites = sites_in(ROOT, ["segfold/cl/channel.py", "segfold/rtl/lib/queue.py"])
    mutants = draw(sites, 1)
    assert mutants == draw(sites, 1) != draw(sites, 2)
    assert sorted(mutant[:4] for mutant in mutants) == [site[0][:4] for site in sites]
    for mutant in mutants:
        source = (ROOT / mutant.file).read_text()
        assert ast.dump(ast.parse(mutant.apply(source))) != ast.dump(ast.parse(source))


def test_a_module_is_matched_with_the_tests_that_reach_it_nearest_first():
    assert "tests/components/test_window.py" in matching_tests(ROOT, "segfold.rtl.window.select_a")
    assert "tests/components/test_cache.py" not in matching_tests(ROOT, "segfold.rtl.window.select_a")
    files = [Path(file).stem for file in matching_tests(ROOT, "segfold.rtl.lib.queue")]
    assert "tests/axi/test_axi.py" in matching_tests(ROOT, "segfold.rtl.axi.control")
    assert files.index("test_shared_parts") < files.index("test_cache")


@pytest.mark.parametrize(
    ("function", "body", "is_unbuilt"),
    [
        ("construct", "[][0]", True),
        ("up_sum", "word + word[0:4]", True),
        ("up_sum", "word[9]", True),
        ("up_sum", "1 // 0", False),
    ],
)
def test_a_fault_of_structure_is_not_a_catch(function, body, is_unbuilt):
    names = {"word": Bits8(1)}
    exec(compile(f"def {function}(): {body}", "/segfold/rtl/model.py", "exec"), names)
    with pytest.raises((IndexError, ValueError, ZeroDivisionError)) as raised:
        names[function]()
    assert cannot_be_built(raised.value) == is_unbuilt


def test_only_a_label_that_nothing_contradicts_raises_the_share():
    verdicts = [CAUGHT, CAUGHT, UNBUILT, DIFFERS, UNDECIDED, UNDECIDED]
    rows = [Row(Mutant("a.py", n, 0, "+", "-"), "edit", Outcome(v, "", 1)) for n, v in enumerate(verdicts)]
    labels = {(row.mutant.name, "edit"): "why" for row in rows[:-1]} | {
        (rows[-1].mutant.name, "other"): "why"
    }
    *_, share = summary([labelled(row, labels) for row in rows])
    assert share == "Caught 2 of the 4 that may change behaviour: 50.0%"


def test_a_label_needs_a_reason(tmp_path):
    path = tmp_path / "labels.toml"
    path.write_text('[[mutant]]\nname = "a.py:1:0:-"\nedit = "a {+ -> -} b"\n')
    with pytest.raises(click.ClickException, match="name, edit and why"):
        read_labels(path)
