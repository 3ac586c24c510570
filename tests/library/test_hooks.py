"""A user's hooks of the array: their effect, their rules and their test list."""

import itertools

import numpy as np
import pytest
from pymtl3 import update, zext

from segfold import ComponentError, ConfigError, ContractError, load_config, load_matrix, simulate
from segfold.arch.hooks import row_sizes
from segfold.cl import ArrayCL
from segfold.fl import ArrayFL
from segfold.harness.bench import Bench
from segfold.harness.monitors.hooks import RULES
from segfold.rtl import ArrayRTL, BankOf, JumpOf, Lend, StartOf
from segfold.testing import component_tests
from segfold.testing.lists.array import Driver
from segfold.testing.lists.hooks import CONFIGS, hooks_keep_their_rules_and_agree
from segfold.verilog.translate.translator import translate
from tests.components.support import small

STOCK = {"fl": ArrayFL, "cl": ArrayCL, "rtl": ArrayRTL}
CONFIG = small(
    dtype="int8", array__rows=3, array__cols=6, array__scratchpad_depth=72, array__scratchpad_banks=2
)
A = load_matrix("random:7x6,density=0.6,seed=1")
B = load_matrix("random:6x150,density=0.15,seed=2")


def array(level, **hooks):
    return type(f"Own{level.upper()}", (STOCK[level],), hooks)


def run(model, a=A, b=B):
    level = "fl" if model.level == "fl" else "cl"
    return simulate(a, b, level=level, config=CONFIG, values="pattern", components={"array": model})


def one_bank(s, col):
    return 0


def low_bits(s, col):
    return col >> 1 & (1 << s.jump_bits) - 1


def furthest(s, keys, col):
    """Past the last key that is below the column, which a binary search may miss."""
    start = 0
    for at in range(s.positions):
        if keys[at] < col:
            start = at + 1
    return start


def everything(s, free, lent, has_segment, is_starting):
    return free


class OneBank(BankOf):
    def choose(s, sizes):
        s.bank //= 0


class LowBits(JumpOf):
    def choose(s, sizes):
        s.jump //= s.col[1 : 1 + sizes.jump_bits]


class Furthest(StartOf):
    beyond = 1

    def choose(s, sizes):
        positions, beyond, bits = sizes.positions, s.beyond, s.start.get_type().nbits

        @update
        def up_start():
            s.start @= 0
            for at in range(positions):
                if s.known[at] & (s.key[at] < s.col):
                    s.start @= at
                    s.start @= s.start + zext(s.en, bits) * beyond


class Everything(Lend):
    def choose(s, sizes):
        s.spare //= s.free


FUNCTIONS = {"bank_of": one_bank, "jump_of": low_bits, "start_of": furthest, "lend": everything}
CLASSES = {"bank_of": OneBank, "jump_of": LowBits, "start_of": Furthest, "lend": Everything}
ALL = {
    level: array(level, **CLASSES if level == "rtl" else FUNCTIONS, patience=lambda s: 1) for level in STOCK
}


def test_all_hooks_at_once_give_the_same_in_cl_and_rtl():
    stock, cl, rtl = (run(model).stats for model in (ArrayCL, ALL["cl"], ALL["rtl"]))
    assert all(stats.verified for stats in (cl, rtl, run(ALL["fl"]).stats))
    assert cl.counters == rtl.counters
    assert cl.folds > stock.folds


@pytest.mark.parametrize(
    ("level", "name", "hook", "counter", "is_more"),
    [
        ("cl", "bank_of", one_bank, "bank_row_cycles", True),
        ("cl", "slot_of", one_bank, "collisions", True),
        ("cl", "start_of", lambda s, keys, col: 0, "hops", True),
        ("cl", "lend", lambda s, free, lent, has_segment, is_starting: 0, "loans", False),
        ("cl", "patience", lambda s: 1000, "loans", False),
        ("fl", "slot_of", one_bank, "overflows", True),
        ("fl", "start_of", lambda s, keys, col: 0, "hops", True),
        ("fl", "lend", lambda s, free, lent, has_segment, is_starting: 0, "loans", False),
    ],
)
def test_a_hook_has_its_effect(level, name, hook, counter, is_more):
    ours, theirs = (run(model).stats for model in (STOCK[level], array(level, **{name: hook})))
    assert theirs.verified
    difference = theirs.counters["array"][counter] - ours.counters["array"][counter]
    assert difference > 0 if is_more else difference < 0


def test_a_hook_may_call_ours_and_may_be_any_python():
    ours, asked = ArrayCL.start_of, []

    def noted(s, keys, col):
        asked.append(col)
        return ours(s, keys, col)

    stats = run(array("cl", start_of=noted, compiled=False)).stats
    assert stats.counters == run(ArrayCL).stats.counters
    assert set(asked) & set(B.indices)


def one_too_far(s, keys, col):
    return furthest(s, keys, col) + 1


def wrong_for_777(s, keys, col):
    return 2 if col == 777 and keys[0] == 777 else 0


class TooFar(Furthest):
    beyond = 2


class Lowest(Lend):
    def choose(s, sizes):
        @update
        def up_spare():
            s.spare @= s.free & ~(s.free << 1)


COUNT = itertools.count()
FAULTS = [
    ("start", array("fl", start_of=one_too_far), "start_of(keys ["),
    ("start", array("cl", start_of=lambda s, keys, col: 1), "gave 1, and it may give 0 to 0"),
    ("start", array("rtl", start_of=TooFar), "start_of(keys ["),
    ("hash", array("fl", bank_of=lambda s, col: next(COUNT) % 3 % 2), "before"),
    ("hash", array("cl", bank_of=lambda s, col: col % 3), "gave 2, and it may give 0 to 1"),
    ("hash", array("fl", slot_of=lambda s, col: None), "gave None"),
    ("lend", array("cl", lend=lambda s, free, lent, has_segment, is_starting: 2), "lend(1, 0, False, False)"),
    ("lend", array("rtl", lend=Lowest), "gave the mask"),
]


@pytest.mark.parametrize(("rule", "model", "detail"), FAULTS)
def test_a_broken_rule_is_named_before_the_run(rule, model, detail):
    assert {rule for rule, *_ in FAULTS} == RULES.keys()
    with pytest.raises(
        ContractError, match=f"^array broke the rule '{rule}' on a sample of its inputs"
    ) as error:
        run(model)
    assert detail in str(error.value)


@pytest.mark.parametrize("level", ["fl", "cl"])
def test_an_ipm_that_starts_one_segment_past_its_place_is_named_with_the_link(level):
    """Column 777 comes again and again, and gets a second PE."""
    b = np.zeros((20, 901))
    b[:, 777] = b[0, 900] = 1
    with pytest.warns(RuntimeWarning, match="product is wrong"):
        stats = run(array(level, start_of=wrong_for_777), [[1] * 20], b).stats
    assert "array broke the rule 'start' on link delivery" in stats.mismatch
    assert "start_of(keys [777 900], 777) gave 2, and it may give 0 to 0" in stats.mismatch


def test_a_block_may_have_the_name_of_ours():
    """PyMTL3 by itself would give the subclass the Verilog of its parent."""
    sizes = row_sizes(CONFIG.array)
    texts = []
    for unit in (Lend(sizes), Lowest(sizes)):
        unit.elaborate()
        texts.append(translate(unit, "unit")["unit.sv"])
    assert ["withholds" in text for text in texts] == [True, False]


def test_the_bench_names_an_ipm_in_rtl():
    driver = Driver(Bench(array("rtl", start_of=TooFar)(CONFIG)), CONFIG)
    driver.send(0, [[1, 2], [2, 3]])
    with pytest.raises(ContractError, match="'start' on link delivery lane 0 in cycle"):
        driver.run()


def test_the_list_holds_the_levels_to_each_other():
    assert hasattr(component_tests(*ALL.values()), "test_the_hooks_keep_their_rules_and_agree")
    hooks_keep_their_rules_and_agree(ALL, CONFIGS["odd"])
    for model, complaint in [
        (array("cl", **FUNCTIONS | {"bank_of": lambda s, col: col & 1}), "the levels differ on bank_of"),
        (ArrayCL, "bank_of is replaced at fl and rtl only"),
    ]:
        with pytest.raises(AssertionError, match=complaint):
            hooks_keep_their_rules_and_agree(ALL | {"cl": model}, CONFIGS["odd"])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (array("rtl", bank_of=one_bank), "`bank_of` must be a subclass of segfold.rtl.BankOf"),
        (array("cl", lend=Everything), "OwnCL.lend must be a function"),
        (array("cl", patience=lambda s: -1), "`patience` must give 0 to 65535 cycles, and not -1"),
        (array("fl", start_of=one_bank), "TypeError"),
        (array("cl", slot_of=lambda s, col: s.nothing), "a record has no field 'nothing'"),
    ],
)
def test_a_misshapen_hook_is_named(model, message):
    with pytest.raises(ComponentError, match=message):
        run(model)


@pytest.mark.parametrize(
    ("unit", "advice"), [("ipm", "start_of"), ("scratchpad", "slot_of"), ("pe", "Datatype")]
)
def test_whoever_asks_for_a_unit_is_told_its_hook(unit, advice):
    with pytest.raises(ConfigError, match=advice):
        simulate([[1]], config=load_config(), components={unit: ArrayCL})
