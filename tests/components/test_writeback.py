import random
from collections import Counter

import pytest

from segfold.arch.structs import meaning
from segfold.arch.transactions import Done
from segfold.cl.writeback import WritebackCL
from segfold.fl.writeback import WritebackFL
from segfold.harness.parts.levels import read_counters
from segfold.rtl.writeback.writeback import WritebackRTL
from segfold.testing import component_tests
from segfold.testing.lists.writeback import CONFIGS, PAGE_ENTRIES, enough, new_piece, random_pieces, run_job
from segfold.testing.stimuli import small
from tests.components.units import fl_and_cl

TestWriteback = component_tests(WritebackFL, WritebackCL, WritebackRTL)

SMALL = CONFIGS["small"]
each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)


class Run:
    """One job on a bench, in which no line is written twice and each piece is listed whole, amid zeros."""

    def __init__(self, bench, config, pieces, capacity, c_base=7, holes=0.3):
        first = bench.cycle
        self.done, self.reports = run_job(bench, config, pieces, capacity, c_base, holes)
        writes = [meaning(sent) for at, link, _, sent in bench.log if link == "c_write" and at >= first]
        self.lines = {write["line"] - c_base: write["words"] for write in writes}
        assert len(self.lines) == len(writes), "a line was written twice"
        self._check_memory(config, pieces, capacity)
        assert not any(report.again and report.c_full for report in self.reports)
        fulls = [report.c_full for report in self.reports]
        assert fulls == sorted(fulls)

    def _check_memory(self, config, pieces, capacity):
        table = range(capacity - self.done.table_lines, capacity)
        assert self.done.c_lines <= table.start
        assert all(0 <= line < self.done.c_lines or line in table for line in self.lines)
        triples = [self.lines[n][at : at + 3] for n in table for at in range(0, config.line_words - 2, 3)]
        self.table = [triple for triple in triples if triple != [0, 0, 0]]
        expected = {piece.ticket.row: piece.entries for piece in pieces if piece.entries}
        unread = {
            line * config.line_elements + place: tuple(words[2 * place : 2 * place + 2])
            for line, words in self.lines.items()
            if line not in table
            for place in range(config.line_elements)
        }
        for row, start, length in self.table:
            assert [unread.pop(at) for at in range(start, start + length)] == expected.pop(row)
        assert set(unread.values()) <= {(0, 0)}
        assert self.done.c_full == bool(expected)


@each_config
@fl_and_cl
def test_pieces_are_listed_whole_and_their_entries_counted(bench_for, level, config):
    bench, dice = bench_for("writeback", level, config, stall=0.4), random.Random(2)
    jobs = [random_pieces(config, dice, count) for count in (24, 0, 6)]
    assert not any(Run(bench, config, pieces, 900).done.c_full for pieces in jobs)
    if level != "fl":
        entries = sum(len(piece.entries) for pieces in jobs for piece in pieces)
        assert read_counters("writeback", bench.fixture.dut) == {"entries": entries}


def test_a_piece_takes_a_new_page_only_if_it_does_not_fit_and_a_long_one_takes_more(bench_for, level):
    bench, dice = bench_for("writeback", level, SMALL), random.Random(3)
    pieces = [new_piece(SMALL, dice, 1, length) for length in (3, PAGE_ENTRIES - 3, 1, PAGE_ENTRIES + 9, 7)]
    run = Run(bench, SMALL, pieces, 1000, holes=0)
    starts = [0, 3, PAGE_ENTRIES, 2 * PAGE_ENTRIES, 3 * PAGE_ENTRIES + 9]
    assert sorted(start for _, start, _ in run.table) == starts
    assert run.done == Done(c_full=0, c_lines=3 * 32 + 2, table_lines=1)
    # The rest of the second page costs no traffic.
    assert len(run.lines) == 32 + 1 + 34 + 1


def test_empty_pieces_need_no_buffer(bench_for, level):
    bench, dice = bench_for("writeback", level, SMALL), random.Random(4)
    pieces = [new_piece(SMALL, dice, row % 4, 0, again=row % 3 == 0) for row in range(12)]
    assert Run(bench, SMALL, pieces, 0).done == Done(0, 0, 0)


def test_a_full_buffer_refuses_further_passes(bench_for, level):
    bench, dice = bench_for("writeback", level, SMALL), random.Random(5)
    run = Run(bench, SMALL, [new_piece(SMALL, dice, 2, 5, again=True) for _ in range(3)], 0)
    assert [(report.again, report.c_full) for report in run.reports] == [(1, 0), (0, 1), (0, 1)]
    assert (run.done, run.lines) == (Done(1, 0, 0), {})


def test_the_buffer_can_be_full_at_every_page_and_every_line_of_the_table(bench_for, level):
    config, dice = CONFIGS["odd_beat_fills_line"], random.Random(6)
    bench = bench_for("writeback", level, config, stall=0.2)
    # Two rows of different ports, each with a page of 64 lines and two lines of the table.
    pieces = [new_piece(config, dice, row % 2, dice.randint(1, 5)) for row in range(6)]
    capacities = [0, 1, 64, 65, 66, 128, 129, 130, 131, 132]
    runs = [Run(bench, config, pieces, capacity) for capacity in capacities]
    assert [run.done.c_full for run in runs] == [1] * 9 + [0]
    assert [bool(run.table) for run in runs] == [False] * 3 + [True] * 7


@pytest.mark.parametrize("lengths", [[1] * 30, [PAGE_ENTRIES // 2 + 1] * 6, [1, PAGE_ENTRIES] * 4])
def test_the_hosts_bound_holds_for_pieces_that_waste_the_most(bench_for, lengths):
    config = small(array__rows=2, array__scratchpad_depth=600, array__drain_width=8)
    dice = random.Random(7)
    pieces = [new_piece(config, dice, row, length) for length in lengths for row in range(2)]
    run = Run(bench_for("writeback", "cl", config), config, pieces, enough(config, pieces), holes=0)
    assert not run.done.c_full
    assert run.done.c_lines + run.done.table_lines > enough(config, pieces) // 2


def test_a_pe_row_writes_through_its_own_port(bench_for, level):
    config, dice = CONFIGS["odd_beat_fills_line"], random.Random(8)
    bench = bench_for("writeback", level, config)
    Run(bench, config, [new_piece(config, dice, 4, 6)], 100)
    assert Counter(lane for _, link, lane, _ in bench.log if link == "c_write") == {1: 3}
