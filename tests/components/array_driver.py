"""Plays the rest of the design to the array: it sends virtual rows, checks pieces, and asks for reruns."""

import random
from collections import Counter, deque

from segfold.arch.messages import Messages, make, meaning
from segfold.harness.levels import read_counters
from tests.components.support import run_for
from tests.components.units import top_column, word


class VirtualRow:
    """The deliveries of a row of C, and the sums that they make."""

    def __init__(self, whole):
        self.whole, self.deliveries, self.sums = whole, [], Counter()


class Driver:
    """With `exact`, every order of adding gives the same sum. Otherwise only columns are checked."""

    def __init__(self, config, bench, exact=True):
        self.config, self.bench, self.exact = config, bench, exact or config.dtype == "int8"
        self.messages, self.dice = Messages(config), random.Random(1)
        rows = range(config.array.rows)
        self.passes, self.entries = [deque() for _ in rows], [[] for _ in rows]
        self.sent, self.seen, self.expected = [0 for _ in rows], Counter(), Counter()
        self.pieces = [deque() for _ in rows]

    def number(self):
        if not self.exact:
            return self.dice.uniform(-9, 9)
        return self.dice.choice([-128, 127, self.dice.randint(1, 127), self.dice.randint(-128, -1)])

    def begin(self, r, whole=False):
        row = VirtualRow(whole)
        self.begin_pass(r, row, 0)
        return row

    def begin_pass(self, r, row, first_col):
        self.passes[r].append((row, first_col))
        self.bench.send("scope", [self.messages.Scope(first_col, row.whole)], lane=r)

    def deliver(self, r, deliveries, counter):
        self.bench.send("delivery", deliveries, lane=r)
        self.sent[r] += len(deliveries)
        self.expected[counter] += sum(int(delivery.b.count) for delivery in deliveries)

    def extend(self, r, row, segments, ends=True):
        """Send more segments of a virtual row, each given by its columns."""
        for index, cols in enumerate(segments):
            a, b = self.number(), [self.number() for _ in cols]
            row.sums.update({col: a * value for col, value in zip(cols, b, strict=True)})
            values = [word(self.config, value, 8) for value in b]
            elements = make(self.messages.Elements, count=len(cols), col=list(cols), value=values)
            last = ends and index == len(segments) - 1
            row.deliveries.append(self.messages.Delivery(last, word(self.config, a, 8), elements))
            self.deliver(r, row.deliveries[-1:], "macs")

    def send(self, r, segments, whole=False):
        self.extend(r, self.begin(r, whole), segments)

    def cut(self, cols):
        """Columns as segments that are as long as they can be."""
        length = self.config.segment_length
        return [sorted(cols[first : first + length]) for first in range(0, len(cols), length)]

    def send_shuffled(self, r, cols, repeats=2, whole=False):
        """Every column once, and `repeats` segments more, which may be empty."""
        dice, longest = self.dice, min(self.config.segment_length, len(cols))
        segments = self.cut(dice.sample(cols, len(cols)))
        segments += [sorted(dice.sample(cols, dice.randint(0, longest))) for _ in range(repeats)]
        self.send(r, dice.sample(segments, len(segments)), whole)

    def send_random(self, r, length):
        """Fixed tiles take a pass for each tile, so there the columns lie close together."""
        top = top_column(self.config)
        span = top if self.config.array.segment_bc else 2 * length
        cols = [top, *self.dice.sample(range(top - span, top), length - 1)]
        self.send_shuffled(r, cols, self.dice.choice([0, 1, 4]), whole=self.dice.random() < 0.25)

    def news(self, port, r):
        messages = self.bench.received[port][r][self.seen[port, r] :]
        self.seen[port, r] += len(messages)
        return map(meaning, messages)

    def collect(self, r):
        self.pieces[r] += self.news("piece", r)
        for beat in self.news("beat", r):
            assert beat["valid"]
            self.entries[r].append(list(zip(beat["col"].values(), beat["value"].values(), strict=True)))
        while self.pieces[r] and sum(map(len, self.entries[r])) >= self.pieces[r][0]["length"]:
            piece, entries = self.pieces[r].popleft(), []
            while len(entries) < piece["length"]:
                entries += self.entries[r].pop(0)
            self.retire(r, piece, sorted(entries))

    def retire(self, r, piece, entries):
        """A piece has exactly the columns from its scope's first up to `next_col`, and no beat in common."""
        row, first_col = self.passes[r].popleft()
        stop = piece["next_col"] if piece["again"] else top_column(self.config) + 1
        cols = [col for col in sorted(row.sums) if first_col <= col < stop]
        assert [col for col, _ in entries] == cols
        assert piece["length"] == len(cols) <= self.config.array.cols + self.config.array.scratchpad_slots
        if self.exact:
            assert [value for _, value in entries] == [word(self.config, row.sums[col]) for col in cols]
        if piece["again"]:
            assert stop > first_col and stop in row.sums
            self.expected["reruns"] += 1
            self.begin_pass(r, row, stop)
            self.deliver(r, row.deliveries, "repeated_macs")
        else:
            assert piece["next_col"] == 0

    def credited(self, port):
        credits = [int(credit.rows) for credit in self.bench.received[port][0]]
        return [sum(rows >> r & 1 for rows in credits) for r in range(len(self.sent))]

    def run(self, still_open=0, watch=lambda: None):
        """Run until all is taken and all but `still_open` virtual rows are whole. Returns the counters."""

        def finished():
            watch()
            for r in range(len(self.sent)):
                self.collect(r)
            is_retired = sum(map(len, self.passes)) == still_open
            return is_retired and self.credited("credit") == self.credited("taken") == self.sent

        self.bench.run(finished, max_cycles=self.bench.cycle + 6000)
        if still_open:
            # A segment is credited as it enters its row, long before it has come to rest.
            run_for(self.bench, 40)
        assert not any(self.entries) and not any(self.pieces)
        counters = read_counters("array", self.bench.fixture.dut)
        for name in ("macs", "repeated_macs", "reruns"):
            assert counters[name] == self.expected[name], name
        return counters
