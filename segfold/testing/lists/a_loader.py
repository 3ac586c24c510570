"""The test list of the A loader."""

import math
import random
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any

from segfold.arch import layout, sizes
from segfold.arch.messages import Messages
from segfold.arch.structs import make
from segfold.arch.transactions import IN_TILES, Line
from segfold.config.schema import Config
from segfold.harness.bench import Bench
from segfold.testing.scenarios import STALLS, Scenarios
from segfold.testing.stimuli import small, words_of

CONFIGS = {
    "small": small(),
    "minimal": small(
        array__rows=1, array__cols=1, array__scratchpad_depth=0, multicast__width=1, cache__line=32
    ),
    "odd_int8": small(array__rows=5, array__column_bits=8, multicast__width=3, cache__line=32, dtype="int8"),
    # More lanes than PE rows, and lines of more than 1,024 bits.
    "wide": small(
        array__rows=3, array__column_bits=13, multicast__width=4, cache__line=256, cache__size=2048
    ),
}
SCENARIOS = Scenarios(CONFIGS)


@dataclass
class Job:
    """A's rows by their lengths. The rows in `passes` take that many, in each panel."""

    lengths: list[int]
    long_row: int = 0
    panels: int = 1
    b_rows: int = 0xFFFF_FF9D
    passes: dict[int, int] = field(default_factory=dict)
    a_pointers: int = 3
    a_elements: int = 1000
    first_element: int = 0
    full_at: int | None = None
    """C's buffer is full from the retirement of this number on."""


class Surroundings:
    """Plays the host, DRAM and the writeback for one job."""

    def __init__(self, bench: Bench, config: Config, job: Job) -> None:
        self.bench, self.config, self.job, self.messages = bench, config, job, Messages(config)
        self.dice = random.Random(len(job.lengths))
        self.began = bench.cycle
        self.columns = 1 << config.array.column_bits
        self.memory: dict[int, list[int]] = {}
        for index, pointer in enumerate(accumulate(job.lengths, initial=job.first_element)):
            self.line(job.a_pointers + index // config.line_words)[index % config.line_words] = pointer
        self.before = {port: [len(lane) for lane in lanes] for port, lanes in bench.received.items()}
        self.next_element = list(self.before["a_element"])
        self.next_row = list(self.before["ticket"])
        self.reads: list[int] = []
        # The passes so far by row and `k_offset`, and the tickets of those that wait to be retired.
        self.passes = Counter[tuple[int, int]]()
        self.finished: deque[Any] = deque()
        self.answered = self.retirements = 0
        self.most_answers, self.retires = math.inf, True
        fields = {
            name: getattr(job, name) for name in ("a_pointers", "a_elements", "long_row", "b_rows", "panels")
        }
        bench.send("load_job", [make(self.messages.Job, a_rows=len(job.lengths), **fields)])

    def line(self, number: int) -> list[int]:
        """All but the pointers is noise of full width, and new with each job."""
        if number not in self.memory:
            self.memory[number] = words_of(number, self.config, version=self.began)
        return self.memory[number]

    def received(self, port: str) -> list[list[Any]]:
        return [
            lane[first:] for lane, first in zip(self.bench.received[port], self.before[port], strict=True)
        ]

    def take_pass(self, ticket: Any, scope: Any, elements: list[Any]) -> None:
        self.passes[int(ticket.row), int(ticket.k_offset)] += 1
        self.finished.append(ticket)

    def collect(self) -> None:
        """Take every pass whose ticket, scope and elements have all arrived."""
        received = self.bench.received
        for lane, (tickets, scopes, elements) in enumerate(
            zip(received["ticket"], received["scope"], received["a_element"], strict=True)
        ):
            while (number := self.next_row[lane]) < min(len(tickets), len(scopes)):
                ticket, first = tickets[number], self.next_element[lane]
                stop = first + int(ticket.stop - ticket.start)
                if stop > len(elements):
                    break
                self.take_pass(ticket, scopes[number], elements[first:stop])
                self.next_row[lane], self.next_element[lane] = number + 1, stop

    def retire(self) -> None:
        """One message ends a pass for each write port, or asks for one rerun."""
        message = self.messages.Retired()
        for _ in range(min(len(self.finished), self.config.dram.write_ports)):
            ticket = self.finished.popleft()
            message.c_full @= message.c_full | (self.retirements == self.job.full_at)
            self.retirements += 1
            if self.passes[int(ticket.row), int(ticket.k_offset)] < self.job.passes.get(int(ticket.row), 1):
                message.again @= 1
                message.first_col @= self.dice.choice([0, 1, self.columns // 2, self.columns - 1])
                message.ticket @= ticket
                break
            message.ended @= message.ended + 1
        self.bench.send("retired", [message])

    def is_done(self) -> bool:
        """Do a cycle's work."""
        self.reads += [int(request.line) for request in self.bench.take("a_request")]
        while self.answered < min(len(self.reads), self.most_answers):
            self.bench.send("a_response", [Line(self.line(self.reads[self.answered]))])
            self.answered += 1
        self.collect()
        if self.retires and self.finished:
            self.retire()
        return len(self.bench.received["all_retired"][0]) > self.before["all_retired"][0]

    def wait(self, cycles: int) -> None:
        for _ in range(cycles):
            self.bench.tick()
            assert not self.is_done()

    def all_passes(self) -> dict[tuple[int, int], int]:
        """What `passes` comes to, unless C's buffer fills."""
        return {
            (row, panel * self.job.b_rows % self.columns): self.job.passes.get(row, 1)
            for panel in range(self.job.panels)
            for row, length in enumerate(self.job.lengths)
            if length
        }

    def finish(self) -> None:
        self.most_answers, self.retires = math.inf, True
        self.bench.run(self.is_done)
        if self.job.full_at is None:
            assert self.passes == self.all_passes()


def _run_jobs(bench: Bench, config: Config, jobs: Iterable[Job]) -> None:
    for job in jobs:
        Surroundings(bench, config, job).finish()


def mixed_jobs(config: Config, seed: int) -> list[Job]:
    """Jobs with rows of every kind: empty, short, ending with a line, and of many lines."""
    dice, line = random.Random(seed), config.line_elements
    beyond_cursor = sizes.CURSOR_LINES * line + 1

    def lengths(count: int) -> list[int]:
        return [dice.choice([0, 0, 1, 1, 1, 2, 3, dice.randint(1, line + 1)]) for _ in range(count)]

    first = [line, *lengths(12), beyond_cursor + line, 4 * config.array.cols, 4 * config.array.cols - 1]
    second = [*lengths(config.line_words), beyond_cursor, *lengths(4), 2 * line]
    return [
        Job(first + lengths(10), passes={0: 3, 13: 2, 14: 2, 15: 2}),
        Job([1] * 30, full_at=2, a_pointers=77),
        Job(second, long_row=3, panels=2, passes=dict.fromkeys(range(0, 40, 7), 2), a_elements=5000),
    ]


@SCENARIOS.add(stalls=STALLS)
def every_pass_brings_its_elements_ticket_and_scope(bench: Bench, config: Config) -> None:
    _run_jobs(bench, config, mixed_jobs(config, seed=0))


@SCENARIOS.add("odd_int8", "wide", stalls=[0.2])
def jobs_may_ask_for_tiles(bench: Bench, config: Config) -> None:
    plain, full, in_panels = mixed_jobs(config, seed=2)
    in_tiles = [replace(job, long_row=IN_TILES) for job in (plain, full, in_panels)]
    _run_jobs(bench, config, [*in_tiles[:2], Job([1, 0, 3], passes={2: 2}), in_tiles[2]])


@SCENARIOS.add("odd_int8", stalls=[0.2], long_row=[0, 2, IN_TILES])
def empty_rows_are_passed_over(bench: Bench, config: Config, long_row: int) -> None:
    gap = [0] * (3 * config.line_words + 1)
    shapes = [[], [0], gap, [*gap, 1], [2, *gap], [1, *gap, 2, *gap, 1, *gap, 9, *gap, 1, *gap]]
    _run_jobs(bench, config, [Job(lengths, long_row, panels=2) for lengths in shapes])


@SCENARIOS.add("odd_int8", stalls=[0], long_row=[0, 2])
def a_table_may_end_anywhere_in_a_line_of_pointers(bench: Bench, config: Config, long_row: int) -> None:
    counts = [lines * config.line_words + extra for lines in (1, 2) for extra in (-2, -1, 0, 1)]
    _run_jobs(
        bench, config, [Job([1] * (count - 1) + [last], long_row) for count in counts for last in (0, 2)]
    )


@SCENARIOS.add("odd_int8", stalls=[0])
def a_job_without_panels_ends_at_once(bench: Bench, config: Config) -> None:
    _run_jobs(bench, config, [Job([1, 2], panels=0), Job([1, 2])])


@SCENARIOS.add("odd_int8")
def rows_of_every_length_around_a_few_lines(bench: Bench, config: Config) -> None:
    line, held = config.line_elements, sizes.CURSOR_LINES * config.line_elements
    lengths = [*range(held - line - 1, held + line + 2), 1, 5 * held, 1]
    _run_jobs(bench, config, [Job(lengths, passes={4: 2, 5: 2, 6: 2, 12: 2})])


@SCENARIOS.add("odd_int8", stalls=[0])
def addresses_at_the_top_of_their_range(bench: Bench, config: Config) -> None:
    lengths, last_line = [1, 2, 30, 1, 0, 3, 41], layout.LINE_ADDRESS_MASK
    first_element = layout.ELEMENT_ADDRESS_MASK - sum(lengths)
    jobs = [
        Job(lengths, a_pointers=last_line, a_elements=last_line - 20, passes={6: 2}),
        Job(lengths, 30, a_elements=0, first_element=first_element, passes={3: 2, 6: 2}),
    ]
    _run_jobs(bench, config, jobs)


@SCENARIOS.add("odd_int8")
def the_job_does_not_end_before_its_rows_are_retired(bench: Bench, config: Config) -> None:
    around = Surroundings(bench, config, Job([1, 2, 0, 3], passes={1: 2}))
    around.retires = False
    around.wait(60)
    around.finish()
