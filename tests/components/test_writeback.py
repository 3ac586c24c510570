import random
from collections import Counter
from typing import NamedTuple

import pytest

from segfold.arch.layout import PAGE_BYTES
from segfold.arch.messages import Messages, make, meaning
from segfold.arch.transactions import Done
from segfold.harness.levels import read_counters
from segfold.host.image import c_buffer_lines
from tests.components.support import behaviour, small

CONFIGS = {
    "small": small(array__scratchpad_depth=600),
    "odd_beat_fills_line": small(
        array__rows=5, array__drain_width=8, cache__line=32, dram__write_ports=3, array__column_bits=8
    ),
    "one_row_spare_port": small(array__rows=1, array__cols=1, array__drain_width=1, dtype="int8"),
}
SMALL = CONFIGS["small"]
each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
PAGE_ENTRIES = PAGE_BYTES // 8
LAST_LINE = 2**27 - 1


class Piece(NamedTuple):
    pe_row: int
    ticket: dict
    entries: list
    next_col: int | None


def new_piece(config, dice, pe_row, length, again=False):
    bits = config.array.column_bits
    widths = {"row": 32, "start": 29, "stop": 29, "k_offset": bits}
    ticket = {name: dice.getrandbits(width) for name, width in widths.items()}
    entries = [(dice.getrandbits(bits), dice.getrandbits(32)) for _ in range(length)]
    return Piece(pe_row, ticket, entries, dice.getrandbits(bits) if again else None)


def random_pieces(config, dice, count):
    """A quarter are empty, and a quarter ask for another pass."""
    longest = min(20, config.array.positions + config.array.scratchpad_slots)
    lengths = [dice.randint(1, longest) * (dice.random() < 0.75) for _ in range(count)]
    return [
        new_piece(config, dice, dice.randrange(config.array.rows), n, dice.random() < 0.25) for n in lengths
    ]


def beats_of(entries, config, dice, holes):
    """The fields of each beat. A hole holds random bits."""
    width, entries = config.drain_width, list(reversed(entries))
    while entries:
        valid, places = 0, []
        for place in range(width):
            if entries and dice.random() >= holes:
                valid |= 1 << place
                places.append(entries.pop())
            else:
                places.append((dice.getrandbits(config.array.column_bits), dice.getrandbits(32)))
        yield {"valid": valid, "col": [col for col, _ in places], "value": [value for _, value in places]}


class Run:
    """One job on a bench. Whatever the job, it checks that the pieces listed are right and are retired."""

    def __init__(self, bench, config, pieces, capacity, c_base=7, holes=0.3):
        messages, dice = Messages(config), random.Random(1)
        for piece in pieces:
            again = {} if piece.next_col is None else {"again": 1, "next_col": piece.next_col}
            bench.send("ticket", [make(messages.Ticket, **piece.ticket)], piece.pe_row)
            bench.send("piece", [make(messages.Piece, length=len(piece.entries), **again)], piece.pe_row)
            beats = beats_of(piece.entries, config, dice, holes)
            bench.send("beat", [make(messages.Beat, **beat) for beat in beats], piece.pe_row)
        bench.send("store_job", [make(messages.Job, c_base=c_base, c_lines=capacity)])
        self.reports, finished, first = [], [], bench.cycle
        while sum(report["ended"] + report["again"] for report in self.reports) < len(pieces):
            assert bench.cycle < first + 20_000, "some pieces are never retired"
            bench.tick()
            self.reports += map(meaning, bench.take("retired"))
        assert not bench.take("finished")
        bench.send("all_retired", [make(messages.AllRetired, done=1)])
        ports = bench.fixture.dut.c_write
        bench.run(lambda: bool(finished) and not any(p.val for p in ports), {"finished": finished.append})
        (self.done,) = (Done(**meaning(message)) for message in finished)
        writes = [meaning(sent) for at, link, _, sent in bench.log if link == "c_write" and at >= first]
        self.lines = {write["line"] - c_base: write["words"] for write in writes}
        assert len(self.lines) == len(writes), "a line was written twice"
        self._check_memory(config, pieces, capacity)
        self._check_reports(pieces)

    def _check_memory(self, config, pieces, capacity):
        table = range(capacity - self.done.table_lines, capacity)
        assert self.done.c_lines <= table.start
        assert all(0 <= line < self.done.c_lines or line in table for line in self.lines)
        triples = [self.lines[n][at : at + 3] for n in table for at in range(0, config.line_words - 2, 3)]
        self.table = [triple for triple in triples if triple != [0, 0, 0]]
        expected = {piece.ticket["row"]: piece.entries for piece in pieces if piece.entries}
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

    def _check_reports(self, pieces):
        asked = {p.ticket["row"]: (p.ticket, p.next_col) for p in pieces if p.next_col is not None}
        for report in self.reports:
            if report["again"]:
                assert (report["ticket"], report["first_col"]) == asked.pop(report["ticket"]["row"])
                assert not report["c_full"]
        assert sum(report["ended"] + report["again"] for report in self.reports) == len(pieces)
        fulls = [report["c_full"] for report in self.reports]
        assert fulls == sorted(fulls)
        assert self.done.c_full or not (asked or any(fulls))


def enough(config, pieces):
    return c_buffer_lines(sum(len(p.entries) for p in pieces), sum(bool(p.entries) for p in pieces), config)


@each_config
def test_jobs_follow_each_other_and_list_every_piece(bench_for, level, config):
    bench, dice = bench_for("writeback", level, config, stall=0.4), random.Random(2)
    for count, c_base, capacity in ((24, LAST_LINE - 2000, 2001), (0, 5, 0), (6, 0, LAST_LINE)):
        assert not Run(bench, config, random_pieces(config, dice, count), capacity, c_base).done.c_full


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
    assert [(report["again"], report["c_full"]) for report in run.reports] == [(1, 0), (0, 1), (0, 1)]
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


@each_config
@pytest.mark.parametrize("stall", [0, 0.7])
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config, stall):
    dice = random.Random(9)
    page = PAGE_BYTES // config.cache.line
    jobs = [(random_pieces(config, dice, count), lines) for count, lines in ((16, 2 * page + 2), (24, 900))]
    if config is SMALL:
        jobs[1][0][5:5] = [new_piece(config, dice, 3, length) for length in (5, PAGE_ENTRIES + 2, 7)]
    cl, rtl = (bench_for("writeback", level, config, stall=stall) for level in ("cl", "rtl"))
    for bench in (cl, rtl):
        for pieces, capacity in jobs:
            Run(bench, config, pieces, capacity, holes=stall / 2)
        entries = sum(len(piece.entries) for pieces, _ in jobs for piece in pieces)
        assert read_counters("writeback", bench.fixture.dut) == {"entries": entries}
    assert behaviour(rtl, "writeback") == behaviour(cl, "writeback")
