"""The test list of the B loader."""

import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.arch.structs import meaning
from segfold.arch.transactions import TILE_BITS, BRow, Credit, Elements
from segfold.config.schema import Config
from segfold.harness.bench import Bench
from segfold.testing.scenarios import Scenarios
from segfold.testing.stimuli import run_for, small

CONFIGS = {
    "small": small(array__cols=8, controller__lookahead=16),
    "minimal": small(
        array__rows=1, array__cols=1, array__column_bits=8, multicast__width=1, controller__lookahead=1
    ),
    "odd_int8": small(
        array__rows=5, array__cols=3, multicast__width=3, controller__lookahead=3, dtype="int8"
    ),
    "one_lane": small(array__rows=3, multicast__width=1, controller__lookahead=12, controller__window=32),
}
SCENARIOS = Scenarios(CONFIGS)


class Neighbours:
    """Plays the pointer buffer, the coalescer and the array."""

    def __init__(self, bench: Bench, config: Config) -> None:
        self.bench, self.config, self.dice = bench, config, random.Random(1)
        # Elements and ends of virtual rows that the PE rows have yet to get.
        self.due = 0
        # The segments that each PE row has got and not yet reported as taken, and how soon it reports one.
        self.untaken = [0] * config.array.rows
        self.pace = [1.0] * config.array.rows
        self.respond = {"slice_request": self.answer, "segment": self.deliver}

    def offer(
        self, row: int, addresses: range, last: bool = False, urgent: bool = False, tile: int = 0
    ) -> None:
        a = self.dice.getrandbits(self.config.value_bits)
        self.bench.send("b_row", [BRow(last, urgent, a, addresses.start, addresses.stop, tile=tile)], row)
        self.due += len(addresses) + last

    def offer_tile(self, tile: int, rows_of_b: Mapping[int, Sequence[range]]) -> None:
        """A virtual row for each of these PE rows."""
        for row, wanted in rows_of_b.items():
            for number, addresses in enumerate(wanted, 1):
                self.offer(row, addresses, last=number == len(wanted), tile=tile)

    def offer_random(self, count: int, tiles: Callable[[int], int] = lambda number: 0) -> None:
        """Empty, short and long rows of B, many of them wanted by several PE rows.

        Each PE row gets two virtual rows, which `tiles` gives a tile by their number.
        """
        dice, length, top = self.dice, self.config.segment_length, 1 << ELEMENT_ADDRESS_BITS
        # One carries into the top bit of the address.
        starts = sorted([0, top // 2 - 2, *(dice.randrange(top - 99) for _ in range(count))])
        b = [range(at, at + dice.choice([1, length, dice.randint(1, 5 * length)])) for at in starts]
        for row in range(self.config.array.rows):
            for number in range(2):
                urgent, tile = bool(dice.getrandbits(1)), tiles(number)
                ks = sorted(dice.sample(range(len(b)), count // 2))
                for addresses in [b[k] for k in ks[:-1]]:
                    self.offer(row, addresses, urgent=urgent, tile=tile)
                self.offer(row, dice.choice([range(0), b[ks[-1]]]), last=True, urgent=urgent, tile=tile)

    def answer(self, request: Any) -> None:
        addresses = range(int(request.start), int(request.start) + int(request.count))
        cols = [address * 0x9E3779B1 % (1 << self.config.array.column_bits) for address in addresses]
        values = [address * 0x85EBCA6B % (1 << self.config.value_bits) for address in addresses]
        self.bench.send("slice_response", [Elements(cols, values)])

    def deliver(self, segment: Any) -> None:
        for row in meaning(segment)["a"]:
            self.due -= int(segment.b.count) + int(segment.last[row])
            self.untaken[row] += 1

    def run(self) -> list[set[int]]:
        """Returns the PE rows of each segment so far."""

        def step() -> bool:
            # A PE row cannot fall further behind than the window lets it.
            rows = [
                row
                for row, untaken in enumerate(self.untaken)
                if untaken > self.config.controller.window // 2
                or (untaken and self.dice.random() < self.pace[row])
            ]
            for row in rows:
                self.untaken[row] -= 1
            if rows:
                self.bench.send("taken", [Credit(rows)])
            return self.due <= 0

        self.bench.run(step, self.respond, max_cycles=3000)
        assert self.due == 0
        return [set(segment.a) for segment in self.bench.transactions("segment")]


@SCENARIOS.add(stalls=(0, 0.2, 0.6))
def each_pe_row_gets_its_rows_of_b_in_segments_paired_with_a(bench: Bench, config: Config) -> None:
    """The PE rows differ in pace, and at first the window is full."""
    around = Neighbours(bench, config)
    around.pace = [around.dice.uniform(0.05, 1) for _ in around.pace]
    around.offer_random(16)
    bench.shut.add(("segment", 0))
    run_for(bench, 15, around.respond)
    bench.shut.clear()
    around.run()


@SCENARIOS.add("small", "minimal", "odd_int8", stalls=[0.2])
def rows_may_come_in_tiles_and_then_freely(bench: Bench, config: Config) -> None:
    around = Neighbours(bench, config)
    around.offer_random(10, lambda number: 3 + 2 * number)
    around.run()
    around.offer_random(2)
    around.run()


@SCENARIOS.add("odd_int8", stalls=[0.2])
def a_tile_is_only_a_hint(bench: Bench, config: Config) -> None:
    around = Neighbours(bench, config)
    around.offer_random(6, lambda number: around.dice.choice([0, 1, 2, 5, (1 << TILE_BITS) - 1]))
    around.run()


@SCENARIOS.add("small", stalls=[0])
def a_row_of_a_tile_may_repeat_its_columns_and_be_out_of_order(bench: Bench, config: Config) -> None:
    around, first, second = Neighbours(bench, config), range(10, 13), range(20, 31)
    around.offer_tile(3, {0: [second, first, first, second], 1: [first, second, second], 3: [first, first]})
    around.run()


@SCENARIOS.add("small", stalls=[0])
def a_long_row_of_b(bench: Bench, config: Config) -> None:
    around = Neighbours(bench, config)
    around.offer(2, range(3, 3 + 1030), last=True)
    around.run()


@SCENARIOS.add("small", stalls=[0])
def an_empty_row_of_b_is_not_taken_for_one_that_starts_at_0(bench: Bench, config: Config) -> None:
    around = Neighbours(bench, config)
    around.offer(0, range(3), last=True)
    around.offer(1, range(0), last=True)
    around.run()


@SCENARIOS.add("small")
def an_empty_row_of_b_may_come_anywhere(bench: Bench, config: Config) -> None:
    around = Neighbours(bench, config)
    for addresses, last in ((range(9, 9), False), (range(9, 12), False), (range(12, 12), True)):
        around.offer(0, addresses, last)
    around.run()
