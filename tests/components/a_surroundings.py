"""What surrounds the A loader in its tests."""

import math
import random
from collections import Counter, deque
from dataclasses import dataclass, field
from itertools import accumulate

from segfold.arch.messages import Messages, make, meaning
from tests.components.support import words_of


@dataclass
class Job:
    """A's rows by their lengths. The rows in `passes` take that many, in each panel."""

    lengths: list
    long_row: int = 0
    panels: int = 1
    b_rows: int = 0xFFFF_FF9D
    passes: dict = field(default_factory=dict)
    a_pointers: int = 3
    a_elements: int = 1000
    first_element: int = 0
    # C's buffer is full from the retirement of this number on.
    full_at: int | None = None

    @property
    def pointers(self):
        return list(accumulate(self.lengths, initial=self.first_element))


class Surroundings:
    """Plays the host, DRAM and the writeback for one job, and checks what comes out."""

    def __init__(self, bench, config, job):
        self.bench, self.config, self.job, self.messages = bench, config, job, Messages(config)
        self.dice = random.Random(len(job.lengths))
        self.began = bench.cycle
        self.columns = 1 << config.array.column_bits
        self.pointers, self.memory = job.pointers, {}
        for index, pointer in enumerate(self.pointers):
            self.line(job.a_pointers + index // config.line_words)[index % config.line_words] = pointer
        self.before = {port: [len(lane) for lane in lanes] for port, lanes in bench.received.items()}
        self.next_element = list(self.before["a_element"])
        self.next_row = list(self.before["ticket"])
        self.reads, self.answered = [], 0
        self.passes, self.finished, self.first_cols = Counter(), deque(), {}
        self.retirements = 0
        self.most_answers, self.retires = math.inf, True
        fields = {
            name: getattr(job, name) for name in ("a_pointers", "a_elements", "long_row", "b_rows", "panels")
        }
        bench.send("load_job", [make(self.messages.Job, a_rows=len(job.lengths), **fields)])

    def line(self, number):
        """All but the pointers is noise of full width, and new with each job."""
        if number not in self.memory:
            self.memory[number] = words_of(number, self.config, version=self.began)
        return self.memory[number]

    def received(self, port):
        return [
            lane[first:] for lane, first in zip(self.bench.received[port], self.before[port], strict=True)
        ]

    def check_pass(self, ticket, scope, elements):
        job, config, row, k_offset = self.job, self.config, ticket["row"], ticket["k_offset"]
        start, stop = self.pointers[row : row + 2]
        assert (ticket["start"], ticket["stop"]) == (start, stop)
        first_col = self.first_cols.pop((row, k_offset), 0)
        is_large = job.panels == 1 and stop - start >= 4 * config.array.cols
        whole = config.array.scratchpad_depth > 0 and (first_col > 0 or is_large)
        assert scope == {"first_col": first_col, "whole": whole}
        for at, element in enumerate(elements, start):
            line, place = divmod(at, config.line_elements)
            k, a = self.line(job.a_elements + line)[2 * place : 2 * place + 2]
            assert element == {
                "last": at == stop - 1,
                "urgent": 0 < job.long_row <= stop - start,
                "a": a % (1 << config.value_bits),
                "k": (k + k_offset) % self.columns,
            }
        self.passes[row, k_offset] += 1

    def collect(self):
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
                self.check_pass(meaning(ticket), meaning(scopes[number]), map(meaning, elements[first:stop]))
                self.finished.append(ticket)
                self.next_row[lane], self.next_element[lane] = number + 1, stop

    def retire(self):
        """One message ends a pass for each write port, or asks for one rerun."""
        message = self.messages.Retired()
        for _ in range(min(len(self.finished), self.config.dram.write_ports)):
            ticket = self.finished.popleft()
            key = int(ticket.row), int(ticket.k_offset)
            message.c_full @= message.c_full | (self.retirements == self.job.full_at)
            self.retirements += 1
            if self.passes[key] < self.job.passes.get(key[0], 1):
                self.first_cols[key] = self.dice.choice([0, 1, self.columns // 2, self.columns - 1])
                message.again @= 1
                message.first_col @= self.first_cols[key]
                message.ticket @= ticket
                break
            message.ended @= message.ended + 1
        self.bench.send("retired", [message])

    def is_done(self):
        """Do a cycle's work."""
        self.reads += [int(request.line) for request in self.bench.take("a_request")]
        while self.answered < min(len(self.reads), self.most_answers):
            self.bench.send(
                "a_response", [make(self.messages.Line, words=self.line(self.reads[self.answered]))]
            )
            self.answered += 1
        self.collect()
        done = len(self.bench.received["all_retired"][0]) > self.before["all_retired"][0]
        assert not (done and (self.finished or self.first_cols))
        if self.retires and self.finished:
            self.retire()
        return done

    def wait(self, cycles):
        for _ in range(cycles):
            self.bench.tick()
            assert not self.is_done()

    def deals(self):
        """The rows of A that each PE row got."""
        return [[int(ticket.row) for ticket in lane] for lane in self.received("ticket")]

    def finish(self):
        self.most_answers, self.retires = math.inf, True
        self.bench.run(self.is_done)
        job = self.job
        assert [meaning(message) for message in self.received("all_retired")[0]] == [{"done": 1}]
        assert self.next_element == list(map(len, self.bench.received["a_element"]))
        for port in ("ticket", "scope"):
            assert self.next_row == list(map(len, self.bench.received[port]))
        expected = {
            (row, panel * job.b_rows % self.columns): job.passes.get(row, 1)
            for panel in range(job.panels)
            for row, length in enumerate(job.lengths)
            if length
        }
        if job.full_at is not None:
            expected = {key: expected[key] for key in self.passes}
        assert self.passes == expected
        return self


def run(bench, config, job):
    return Surroundings(bench, config, job).finish()
