"""The test list of the PE array."""

import random
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from segfold.arch.transactions import Delivery, Elements, Scope
from segfold.config.schema import Config
from segfold.harness.bench import Bench
from segfold.testing.scenarios import Scenarios
from segfold.testing.stimuli import operand, run_for, small, top_column

CONFIGS = {
    "folding": small(dtype="int8", array__rows=3, array__scratchpad_depth=12, array__scratchpad_banks=1),
    "eager": small(
        array__rows=3, array__scratchpad_depth=12, array__scratchpad_banks=1, array__eager_claims=True
    ),
    "banked": small(
        array__rows=2,
        array__cols=5,
        array__fifo_depth=3,
        array__scratchpad_depth=4,
        array__scratchpad_banks=2,
        array__column_bits=19,
        array__ipm_write_ports=1,
        array__drain_width=2,
        cache__line=32,
    ),
    # Deep enough for every part of the hash to have bits.
    "hashed": small(array__rows=1, array__cols=2, array__scratchpad_depth=72, array__scratchpad_banks=2),
    "depth_0": small(
        array__rows=1,
        array__cols=1,
        array__fifo_depth=1,
        array__scratchpad_depth=0,
        array__column_bits=8,
        array__drain_width=1,
    ),
    # A depth of one is too little for a slot in each context.
    "depth_1": small(
        dtype="int8",
        array__rows=1,
        array__fifo_depth=1,
        array__scratchpad_depth=1,
        array__mapping="zero_offset",
    ),
    "fixed_tiles": small(dtype="int8", array__rows=1, array__cols=5, array__segment_bc=False),
}
SCENARIOS = Scenarios(CONFIGS)


@dataclass
class VirtualRow:
    whole: bool
    deliveries: list[Delivery] = field(default_factory=list)


class Driver:
    """Plays the rest of the design: it sends virtual rows, and sends again those that need another pass."""

    def __init__(self, bench: Bench, config: Config) -> None:
        self.bench, self.config, self.dice = bench, config, random.Random(1)
        self.pe_rows = range(config.array.rows)
        # For each PE row: the passes that have no piece yet, the pieces seen, and the deliveries sent.
        self.passes: list[deque[VirtualRow]] = [deque() for _ in self.pe_rows]
        self.pieces, self.sent = [0 for _ in self.pe_rows], [0 for _ in self.pe_rows]
        self.reruns = self.entries = 0

    def number(self) -> float:
        """Sums of floats round, so that equal bits mean an equal order of additions."""
        if self.config.datatype.sum_type is np.float32:
            return self.dice.uniform(-9, 9)
        return self.dice.choice([-128, 127, self.dice.randint(1, 127), self.dice.randint(-128, -1)])

    def begin(self, r: int, whole: bool = False) -> VirtualRow:
        row = VirtualRow(whole)
        self.begin_pass(r, row, 0)
        return row

    def begin_pass(self, r: int, row: VirtualRow, first_col: int) -> None:
        self.passes[r].append(row)
        self.bench.send("scope", [Scope(first_col, row.whole)], lane=r)

    def deliver(self, r: int, deliveries: Sequence[Delivery]) -> None:
        self.bench.send("delivery", deliveries, lane=r)
        self.sent[r] += len(deliveries)

    def extend(self, r: int, row: VirtualRow, segments: Sequence[Sequence[int]], ends: bool = True) -> None:
        """Send more segments of a virtual row, each given by its columns."""
        for index, cols in enumerate(segments):
            a, *values = (operand(self.config, self.number()) for _ in range(1 + len(cols)))
            row.deliveries.append(Delivery(ends and index == len(segments) - 1, a, Elements(cols, values)))
            self.deliver(r, row.deliveries[-1:])

    def send(self, r: int, segments: Sequence[Sequence[int]], whole: bool = False) -> None:
        self.extend(r, self.begin(r, whole), segments)

    def cut(self, cols: Sequence[int]) -> list[list[int]]:
        """Columns as segments that are as long as they can be."""
        length = self.config.segment_length
        return [sorted(cols[first : first + length]) for first in range(0, len(cols), length)]

    def send_shuffled(self, r: int, cols: Sequence[int], repeats: int = 2, whole: bool = False) -> None:
        """Every column once, and `repeats` segments more, which may be empty."""
        dice, longest = self.dice, min(self.config.segment_length, len(cols))
        segments = self.cut(dice.sample(cols, len(cols)))
        segments += [sorted(dice.sample(cols, dice.randint(0, longest))) for _ in range(repeats)]
        self.send(r, dice.sample(segments, len(segments)), whole)

    def send_random(self, r: int, length: int) -> None:
        """Fixed tiles take a pass for each tile, so there the columns lie close together."""
        top = top_column(self.config)
        span = top if self.config.array.segment_bc else 2 * length
        cols = [top, *self.dice.sample(range(top - span, top), length - 1)]
        self.send_shuffled(r, cols, self.dice.choice([0, 1, 4]), whole=self.dice.random() < 0.25)

    def send_mixture(self) -> None:
        """Empty and short rows, rows that spill, and one that needs a rerun, back to back."""
        array = self.config.array
        for r in self.pe_rows:
            lengths = [1, array.cols, array.cols + 2, array.cols + array.scratchpad_slots // 2, 2]
            for length in self.dice.sample(lengths, len(lengths)):
                self.send_random(r, length)
            self.send(r, [[]])
        self.send_random(array.rows - 1, array.positions + array.scratchpad_slots + 1)

    def send_rival_claims(self) -> None:
        """The outer of three rows do the same in step, so they want the middle row's PEs at the same time."""
        for r in (0, 2):
            self.send(r, self.cut([*range(16), *range(4, 16)]), whole=True)

    def borrow_and_recall(self, lender: int, at_each_stage: Callable[[], None] = lambda: None) -> None:
        """The middle of three rows outgrows its PEs, and stays open while the lender needs all its own."""
        other = 2 - lender
        kept = self.begin(other)
        self.extend(other, kept, self.cut(range(4)), ends=False)
        self.run(still_open=1)
        row = self.begin(1, whole=True)
        self.extend(1, row, self.cut([*range(12), *range(4, 12)]), ends=False)
        self.run(still_open=2)
        at_each_stage()
        self.send(lender, self.cut(range(4)))
        self.run(still_open=2)
        at_each_stage()
        self.extend(1, row, self.cut(range(12)))
        self.extend(other, kept, [[]])
        self.run()

    def take_piece(self, r: int, row: VirtualRow, piece: Any) -> None:
        self.entries += int(piece.length)
        if piece.again:
            self.reruns += 1
            self.begin_pass(r, row, int(piece.next_col))
            self.deliver(r, row.deliveries)

    def credited(self, port: str) -> list[int]:
        credits = [int(credit.rows) for credit in self.bench.received[port][0]]
        return [sum(rows >> r & 1 for rows in credits) for r in self.pe_rows]

    def run(self, still_open: int = 0, each_cycle: Callable[[], None] = lambda: None) -> None:
        """Until all is taken, and all but `still_open` virtual rows have drained."""
        received = self.bench.received

        def step() -> bool:
            each_cycle()
            for r, pieces in enumerate(received["piece"]):
                for piece in pieces[self.pieces[r] :]:
                    self.take_piece(r, self.passes[r].popleft(), piece)
                self.pieces[r] = len(pieces)
            return (
                sum(map(len, self.passes)) == still_open
                and sum(int(beat.valid).bit_count() for lane in received["beat"] for beat in lane)
                == self.entries
                and self.credited("credit") == self.credited("taken") == self.sent
            )

        self.bench.run(step, max_cycles=6000)
        if still_open:
            # A segment is credited as it enters its row, long before it has come to rest.
            run_for(self.bench, 40)


@SCENARIOS.add(stalls=[0.3])
def every_piece_has_the_sums_of_its_columns(bench: Bench, config: Config) -> None:
    driver = Driver(bench, config)
    driver.send_mixture()
    driver.run()
    assert driver.reruns > 0


@SCENARIOS.add("banked", "depth_1", stalls=[0])
def a_row_of_ten_times_the_room_is_finished_by_reruns(bench: Bench, config: Config) -> None:
    driver, length = Driver(bench, config), 10 * (config.array.scratchpad_slots or config.array.cols)
    driver.send_shuffled(0, range(length), whole=True)
    driver.run()
    assert driver.entries == length


@SCENARIOS.add("folding", "depth_1", "fixed_tiles", stalls=[0])
def columns_keep_all_32_bits(bench: Bench, config: Config) -> None:
    driver, top = Driver(bench, config), top_column(config)
    cols = [5, *(5 + (1 << bit) for bit in (16, 17, 24, 30, 31)), top - 1, top]
    driver.send_shuffled(0, cols, repeats=3)
    driver.send(0, [[top]] * 2)
    driver.run()
    assert driver.entries == len(cols) + 1


@SCENARIOS.add("banked", stalls=[0])
def empty_virtual_rows_give_empty_pieces_and_no_beat(bench: Bench, config: Config) -> None:
    driver = Driver(bench, config)
    for index in range(12):
        driver.send(1, [[]] * (1 + index % 2), whole=index % 3 == 0)
    driver.run()
    assert (len(bench.received["piece"][1]), bench.received["beat"]) == (12, [[], []])


@SCENARIOS.add("banked", stalls=[0], output=["piece", "beat", "credit", "taken"])
def nothing_is_lost_in_a_long_stall(bench: Bench, config: Config, output: str) -> None:
    driver, lengths = Driver(bench, config), (9, 8, 1, 1, 12, 2, 5)
    for length in lengths:
        driver.send_random(0, length)
    bench.shut.add((output, 0))
    run_for(bench, 80)
    bench.shut.clear()
    driver.run()
    assert driver.entries == sum(lengths)


@SCENARIOS.add("folding", "eager", stalls=[0])
def a_long_row_does_not_stop_its_neighbours(bench: Bench, config: Config) -> None:
    driver = Driver(bench, config)
    driver.send_rival_claims()
    driver.run()
    driver.borrow_and_recall(lender=2)
    assert driver.entries == 16 + 16 + 4 + 12 + 4


@SCENARIOS.add("eager", stalls=[0], delay=[3, 20])
def virtual_rows_begin_beside_a_long_row(bench: Bench, config: Config, delay: int) -> None:
    """As in tiles, the neighbours have their scopes long before their segments."""
    driver = Driver(bench, config)
    waiting, long_row = {r: driver.begin(r) for r in (0, 2)}, driver.begin(1)
    driver.extend(1, long_row, driver.cut([*range(8)] * 3), ends=False)
    run_for(bench, delay)
    for r, row in waiting.items():
        driver.extend(r, row, [[7], [2, 3], [1, 2, 4, 5]])
        driver.send(r, [[1, 2]])
    driver.run(still_open=1)
    driver.extend(1, long_row, driver.cut(range(8)))
    driver.run()
    assert driver.entries == 8 + 2 * (6 + 2)
