"""docs/walkthrough.md says what the model does today."""

import json
import runpy

import pytest

from segfold import load_config
from segfold.arch import hooks
from segfold.tracing.events import Loan, Piece
from tests.report.support import EXAMPLE, ROOT, run

SCRIPT = runpy.run_path(str(ROOT / "scripts" / "walkthrough_pictures.py"))
PAGE = " ".join((ROOT / "docs" / "walkthrough.md").read_text(encoding="utf-8").split())


@pytest.fixture(scope="module")
def example():
    return SCRIPT["run_example"]()


def test_the_pictures_are_current(example):
    for path, text in SCRIPT["pictures"](*example).items():
        assert path.read_text(encoding="utf-8") == text, "run: python scripts/walkthrough_pictures.py"
        assert f"(images/{path.name})" in PAGE


def test_the_totals_are_current(example):
    operands, frames = example
    stats = json.loads(run(*EXAMPLE, "--json").stdout)
    size, long_row = stats["config"]["array"], (operands.a @ operands.b).count_nonzero(axis=1)[1]
    (rerun,) = (frame.cycle for frame in frames for row in frame.rows if row.dealt and row.dealt.first_col)
    claims = [
        f"on a {size['rows']} x {size['cols']} array",
        f"makes {stats['macs']} products, which merge into {stats['nnz_c']} entries",
        f"has {size['rows']} rows of {size['cols']} processing elements",
        f"and {stats['config']['multicast']['width']} multicast lanes",
        f"{size['scratchpad_depth']} slots in {size['scratchpad_banks']} bank",
        f"takes {stats['cycles']} cycles",
        f"Row 1 of C has {long_row} entries",
        f"has waited {hooks.patience(hooks.row_sizes(load_config(EXAMPLE[-1]).array))} cycles in a row",
        f"Row 1 has {size['cols']} PEs and {size['scratchpad_depth'] // 2} slots for its {long_row} entries",
        f"the rerun takes the last {stats['cycles'] - rerun} cycles",
    ]
    assert [claim for claim in claims if claim not in PAGE] == []
    assert stats["lost_cycles"]["starved"] > stats["cycles"] / 2


def test_the_events_are_current(example):
    operands, frames = example

    def row(cycle, r=1):
        return frames[cycle].rows[r]

    def dealt(r):
        return {frame.cycle: frame.rows[r].dealt.a_row for frame in frames if frame.rows[r].dealt}

    def window(cycle):
        return [(SCRIPT["row_of_b"](operands, s.cols), s.waiting, s.sent) for s in frames[cycle].window]

    def merges(cycle):
        return [pe.merge and (pe.merge.action, pe.merge.col, pe.merge.forwarded) for pe in row(cycle).path]

    def arrives(cycle):
        return [(bank.arrived, bank.direct) for bank in row(cycle).scratchpad.banks]

    def does(cycle):
        return [(bank.action, bank.col) for bank in row(cycle).scratchpad.banks]

    def slots(cycle):
        return row(cycle).scratchpad.slots[0][:2]

    def far(cycle):
        return row(cycle).scratchpad.far

    rows = [each for frame in frames for each in frame.rows]
    rerun, loans = row(82, 0).dealt, {each.loan.action for each in rows if each.loan}
    claims = {
        "In cycle 16, rows 0 and 1 of A go to PE rows 0 and 1": (dealt(0)[16], dealt(1)[16]) == (0, 1),
        "in cycle 18 PE row 0 is also dealt row 3": dealt(0)[18] == 3,
        "PE row 1 is dealt nothing else": len(dealt(1)) == 1,
        "In cycle 47, k=0 goes to PE rows 0 and 1 on one lane": window(47)[0] == (0, [0, 1], [0, 1]),
        "k=1 goes to PE row 2 now": window(47)[1] == (1, [1, 2], [2]),
        "and to PE row 1 in cycle 48": window(48)[0] == (1, [1], [1]),
        "value of A | cycle 49": next(f.cycle for f in frames if f.counts["array.macs"]) == 49,
        "segment starts | cycle 50": (row(50).offered, row(51).offered) == (None, [1, 3, 4, 6]),
        "all at once | cycle 51": [pe.fifo for pe in row(51).path] == [[1], [3], [4], [6]],
        "In cycle 52, four empty PEs keep 1, 3, 4 and 6": merges(52)
        == [("keep", n, None) for n in (1, 3, 4, 6)],
        "In cycle 53, 0 is smaller than 1 and shifts it on": merges(53)[0] == ("shift", 0, 1),
        "while 9 hops over 4": merges(53)[2] == ("hop", 9, 9) and row(53).path[2].held[0] == 4,
        "In cycle 54, the shifted 1 meets the 1": merges(54)[1] == ("add", 1, None),
        "No PE in this run needs to": all(pe.twin is None for each in rows for pe in each.path),
        "The segment 6 7 8 is located while the last PE holds 6": row(54).offered == [6, 7, 8]
        and row(52).path[-1].held[0] == 6,
        "in cycle 54, 7 and 8 enter the register": (far(53), far(54)) == ([], [7, 8]),
        "In cycle 55 it takes 7 into its queue": arrives(55) == [(7, True)],
        "and 8 stays behind": far(55) == [8],
        "Cycles 55 to 58 count as *banks busy*": [f.cycle for f in frames if f.rows[1].state == "bank"]
        == [55, 56, 57, 58],
        "In cycle 56 a 9 reaches the bank that way": arrives(56) == [(9, False)] and far(56) == [8],
        "In cycle 57, 7 is stored": does(57) == [("store", 7)],
        "in cycle 58, 9 waits": does(58) == [("wait", 9)],
        "In cycle 59, 9 finds 7 there": does(59) == [("collide", 9)],
        "stored in the other slot in cycle 60": (slots(59), slots(60)) == ([None, 7], [9, 7]),
        "PE row 0 drains its last entries in cycle 57": bool(row(57, 0).drained)
        and row(58, 0).virtual_rows == [None, None],
        "In cycle 59, PE row 1 claims a PE of PE row 0": row(59).loan == Loan("claims", 0, 0),
        "It gets it in cycle 60": row(60).loan == Loan("borrows", 0, 1),
        "the 6 that was to be spilled waits": merges(58)[3] == ("hop", 6, 6)
        and row(59).stalled
        and row(60).stalled,
        "In cycle 61 the borrowed PE, in purple, keeps 6": merges(61)[4] == ("keep", 6, None),
        "In cycle 62 it adds another 6": merges(62)[4] == ("add", 6, None),
        "in cycle 64 the borrowed PE gives its entry up": merges(64)[4] == ("evict", 6, 6),
        "The PE goes back in cycle 68": row(68).loan == Loan("returns", 0, 1),
        "No lender in this run needs to": "recalls" not in loans,
        "In cycle 63, 6 finds no slot": does(63) == [("fail", 6)],
        "It takes the slot of 9": (slots(63), slots(64)) == ([9, 7], [6, 7]),
        "which is given up in cycle 65": does(65) == [("give_up", 9)],
        "In cycle 69, 8 is given up too": does(69) == [("give_up", 8)],
        "From cycle 79 the row drains 6 entries": row(79).piece == Piece(0, 6, 8),
        "Those of the PEs leave while the bank reads": row(79).drained + row(80).drained == [0, 1, 3, 4],
        "In cycle 82 row 1 is dealt again, to PE row 0": rerun.a_row == 1,
        "has the whole scratchpad": rerun.whole,
        "skips the columns below 8": rerun.first_col == 8,
        "drains 8 and 9 in cycle 118": row(118, 0).drained == [8, 9],
    }
    assert [claim for claim, holds in claims.items() if not holds or claim not in PAGE] == []


def test_the_papers_example_is_current():
    multicasts = {}
    for preset in ("original", "default"):
        operands, (first, second) = SCRIPT["run_papers_example"](preset)
        *pairs, last = (f"A[{m},{k}]" for m, k in sorted(SCRIPT["picks"](operands, first)))
        assert f"So `{preset}` picks {', '.join(pairs)} and {last}" in PAGE
        assert [row.virtual_rows[0].a_row for row in first.rows[:4]] == [0, 1, 2, 3]
        multicasts[preset] = first.counts["window.multicasts"] + second.counts["window.multicasts"]
    assert "`original` needs {original} multicasts and `default` {default}".format(**multicasts) in PAGE


def test_a_segment_that_overtakes_leaves_its_mark_to_the_older_one():
    _, shown = SCRIPT["run_papers_example"]("original")
    assert [[segment.last for segment in frame.window] for frame in shown] == [[[2], [3], [0, 1]], [[1, 3]]]
