"""The test list of the writeback unit."""

import random
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from segfold.arch import transactions
from segfold.arch.layout import ELEMENT_ADDRESS_BITS, ELEMENT_BYTES, LINE_ADDRESS_MASK, PAGE_BYTES
from segfold.arch.messages import Messages
from segfold.arch.structs import make, meaning
from segfold.arch.transactions import AllRetired, Done, Retired, Ticket
from segfold.config.schema import Config
from segfold.harness.bench import Bench
from segfold.host.image import c_buffer_lines
from segfold.testing.scenarios import Scenarios
from segfold.testing.stimuli import small, start_job

CONFIGS = {
    "small": small(array__scratchpad_depth=600),
    "odd_beat_fills_line": small(
        array__rows=5, array__drain_width=8, cache__line=32, dram__write_ports=3, array__column_bits=8
    ),
    "one_row_spare_port": small(array__rows=1, array__cols=1, array__drain_width=1, dtype="int8"),
}
SCENARIOS = Scenarios(CONFIGS)
PAGE_ENTRIES = PAGE_BYTES // ELEMENT_BYTES


class Piece(NamedTuple):
    pe_row: int
    ticket: Ticket
    entries: list[tuple[int, int]]
    next_col: int | None


def new_piece(config: Config, dice: random.Random, pe_row: int, length: int, again: bool = False) -> Piece:
    bits = config.array.column_bits
    ticket = Ticket(*map(dice.getrandbits, (32, ELEMENT_ADDRESS_BITS, ELEMENT_ADDRESS_BITS, bits)))
    entries = [(dice.getrandbits(bits), dice.getrandbits(32)) for _ in range(length)]
    return Piece(pe_row, ticket, entries, dice.getrandbits(bits) if again else None)


def random_pieces(config: Config, dice: random.Random, count: int) -> list[Piece]:
    """A quarter are empty, and a quarter ask for another pass."""
    longest = min(20, config.array.positions + config.array.scratchpad_slots)
    lengths = [dice.randint(1, longest) * (dice.random() < 0.75) for _ in range(count)]
    return [
        new_piece(config, dice, dice.randrange(config.array.rows), n, dice.random() < 0.25) for n in lengths
    ]


def enough(config: Config, pieces: Sequence[Piece]) -> int:
    """The lines that the host would give C's buffer."""
    return c_buffer_lines(sum(len(p.entries) for p in pieces), sum(bool(p.entries) for p in pieces), config)


def _beats_of(piece: Piece, config: Config, dice: random.Random, holes: float) -> Iterator[Any]:
    """A hole holds random bits."""
    beat, entries = Messages(config).Beat, piece.entries[::-1]
    while entries:
        valid, places = 0, []
        for place in range(config.drain_width):
            if entries and dice.random() >= holes:
                valid |= 1 << place
                places.append(entries.pop())
            else:
                places.append((dice.getrandbits(config.array.column_bits), dice.getrandbits(32)))
        if valid:
            yield make(
                beat, valid=valid, col=[col for col, _ in places], value=[value for _, value in places]
            )


def run_job(
    bench: Bench, config: Config, pieces: Sequence[Piece], capacity: int, c_base: int = 7, holes: float = 0.3
) -> tuple[Done, list[Retired]]:
    """Play the host, the A loader and the array for one job. Returns its status and its retirements."""
    start_job(bench, config, "store_job", c_base=c_base, c_lines=capacity)
    dice, earlier = random.Random(1), len(bench.in_order("retired"))
    for piece in pieces:
        announced = transactions.Piece(len(piece.entries), piece.next_col is not None, piece.next_col or 0)
        bench.send("ticket", [piece.ticket], piece.pe_row)
        bench.send("piece", [announced], piece.pe_row)
        bench.send("beat", _beats_of(piece, config, dice, holes), piece.pe_row)
    unretired = len(pieces)
    finished: list[Any] = []

    def retire(report: Any) -> None:
        nonlocal unretired
        unretired -= int(report.ended) + int(report.again)
        if not unretired:
            bench.send("all_retired", [AllRetired()])

    if not pieces:
        bench.send("all_retired", [AllRetired()])
    ports = bench.fixture.dut.c_write
    bench.run(
        lambda: bool(finished) and not any(port.val for port in ports),
        {"retired": retire, "finished": finished.append},
    )
    return Done(**meaning(finished[0])), bench.transactions("retired")[earlier:]


@SCENARIOS.add(stalls=[0.4])
def jobs_follow_each_other_and_list_every_piece(bench: Bench, config: Config) -> None:
    dice, last_line = random.Random(2), LINE_ADDRESS_MASK
    for count, c_base, capacity in ((24, last_line - 2000, 2001), (0, 5, 0), (6, 0, last_line)):
        done, _ = run_job(bench, config, random_pieces(config, dice, count), capacity, c_base)
        assert not (count and done.c_full)


@SCENARIOS.add(stalls=(0, 0.7))
def a_job_whose_buffer_is_too_small_ends_and_the_next_is_whole(bench: Bench, config: Config) -> None:
    dice = random.Random(9)
    run_job(bench, config, random_pieces(config, dice, 16), 2 * PAGE_BYTES // config.cache.line + 2, holes=0)
    assert run_job(bench, config, random_pieces(config, dice, 8), 1)[0].c_full
    assert not run_job(bench, config, random_pieces(config, dice, 16), 900)[0].c_full


@SCENARIOS.add("small", stalls=[0.1])
def the_hosts_bound_is_enough_for_long_and_short_pieces(bench: Bench, config: Config) -> None:
    dice = random.Random(3)
    pieces = [new_piece(config, dice, 3, length) for length in (5, PAGE_ENTRIES + 2, 7, PAGE_ENTRIES - 6)]
    assert not run_job(bench, config, pieces, enough(config, pieces), holes=0.1)[0].c_full
