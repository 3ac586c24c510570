"""docs/walkthrough.md says what the model does today."""

import json
import runpy

import pytest

from segfold import load_config, sizes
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
        f"has waited {sizes.patience(load_config(EXAMPLE[-1]).array)} cycles in a row",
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

    rerun, loans = row(74, 0).dealt, {row.loan.action for frame in frames for row in frame.rows if row.loan}
    claims = {
        "In cycle 16, rows 0 and 1 of A go to PE rows 0 and 1": (dealt(0)[16], dealt(1)[16]) == (0, 1),
        "in cycle 18 PE row 0 is also dealt row 3": dealt(0)[18] == 3,
        "PE row 1 is dealt nothing else": len(dealt(1)) == 1,
        "In cycle 44, k=0 goes to PE rows 0 and 1 on one lane": window(44)[0] == (0, [0, 1], [0, 1]),
        "k=1 goes to PE row 2 now": window(44)[1] == (1, [1, 2], [2]),
        "and to PE row 1 in cycle 45": window(45)[0] == (1, [1], [1]),
        "In cycle 47, four empty PEs keep 1, 3, 4 and 6": merges(47)
        == [("keep", n, None) for n in (1, 3, 4, 6)],
        "In cycle 48, 0 is smaller than 1 and shifts it on": merges(48)[0] == ("shift", 0, 1),
        "while 9 hops over 4": merges(48)[2] == ("hop", 9, 9) and row(48).path[2].held[0] == 4,
        "In cycle 49, the shifted 1 meets the 1": merges(49)[1] == ("add", 1, None),
        "In cycle 48 the last PE holds 6": row(48).path[-1].held[0] == 6,
        "They go straight to the bank": arrives(48) == [(7, True)],
        "9 has to wait until cycle 49": arrives(49) == [(9, True)],
        "Cycle 48 counts as *banks busy*": row(48).state == "bank",
        "another 9 reaches the bank that way in cycle 51": arrives(51) == [(9, False)],
        "In cycle 50, 7 is stored": does(50) == [("store", 7)],
        "In cycle 51, 9 hashes to the same slot": does(51) == [("collide", 9)],
        "stored in the other slot in cycle 52": (slots(51), slots(52)) == ([None, 7], [9, 7]),
        "In cycle 54, PE row 1 claims a PE of PE row 0": row(54).loan == Loan("claims", 0, 0),
        "which has drained": row(54, 0).virtual_rows == [None, None],
        "It gets it in cycle 55": row(55).loan == Loan("borrows", 0, 1),
        "In cycle 56 the borrowed PE, in purple, keeps 6": merges(56)[4] == ("keep", 6, None),
        "In cycle 57 it adds another 6": merges(57)[4] == ("add", 6, None),
        "in cycle 61 the borrowed PE gives its entry up": merges(61)[4] == ("evict", 6, 6),
        "The PE goes back in cycle 63": row(63).loan == Loan("returns", 0, 1),
        "No lender in this run needs to": "recalls" not in loans,
        "In cycle 57, 6 finds no slot": does(57) == [("fail", 6)],
        "It takes the slot of 9": (slots(57), slots(58)) == ([9, 7], [6, 7]),
        "which is given up in cycle 59": does(59) == [("give_up", 9)],
        "In cycle 63, 8 is given up too": does(63) == [("give_up", 8)],
        "From cycle 71 the row drains 6 entries": row(71).piece == Piece(0, 6, 8),
        "first those of the PEs": row(71).drained + row(72).drained == [0, 1, 3, 4],
        "In cycle 74 row 1 is dealt again, to PE row 0": rerun.a_row == 1,
        "has the whole scratchpad": rerun.whole,
        "skips the columns below 8": rerun.first_col == 8,
        "drains 8 and 9 in cycle 106": row(106, 0).drained == [8, 9],
    }
    assert [claim for claim, holds in claims.items() if not holds or claim not in PAGE] == []
