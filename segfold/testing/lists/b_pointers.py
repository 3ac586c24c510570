"""The test list of the pointer buffer."""

import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from segfold.arch import sizes
from segfold.arch.layout import BURST_BYTES, BURST_WORDS, ELEMENT_ADDRESS_MASK, LINE_ADDRESS_BITS
from segfold.arch.structs import meaning
from segfold.arch.transactions import TILE_BITS, AElement, Burst, CachedBurst
from segfold.config.schema import Config
from segfold.harness.bench import Bench
from segfold.testing.scenarios import STALLS, Scenarios
from segfold.testing.stimuli import small, start_job

CONFIGS = {
    # 32 frames in 4 banks.
    "small": small(cache__pointer_size=1024),
    # More frames than its columns can name.
    "minimal": small(
        array__rows=1, array__column_bits=8, multicast__width=1, cache__line=32, cache__pointer_size=4096
    ),
    "odd_int8": small(
        array__rows=5,
        array__column_bits=19,
        multicast__width=3,
        cache__pointer_size=2048,
        cache__pointer_lanes=4,
        dtype="int8",
    ),
    "one_frame_a_bank": small(array__rows=2, multicast__width=9, cache__pointer_size=1024),
}
SCENARIOS = Scenarios(CONFIGS)
_BURSTS = 1 << LINE_ADDRESS_BITS


def _is_needed(b_row: Any) -> bool:
    return bool(b_row.last) or int(b_row.stop) != int(b_row.start) % (1 << b_row.stop.nbits)


class Job:
    """Plays the host, the A loader, and a DRAM and a cache, of which one answers every `gap` cycles.

    The cache `declines` after it has answered that many bursts.
    """

    declines = 1 << 30

    def __init__(self, bench: Bench, config: Config, version: int = 0, gap: int = 1) -> None:
        self.bench, self.config, self.version, self.gap = bench, config, version, gap
        self.dice = random.Random(version)
        # Both lie high in memory, so that the additions carry far.
        b_pointers = (3 << 30) // config.cache.line - 3
        b_elements = (1 << 31) // config.cache.line - 5 - version
        self.first_burst = b_pointers * config.cache.line // BURST_BYTES
        self.first_element = b_elements * config.line_elements
        # For each PE row, the answers that cannot be dropped.
        self.expected = [list(map(meaning, filter(_is_needed, row))) for row in bench.received["b_row"]]
        self.reads: deque[Any] = deque()
        self.gathers: deque[Any] = deque()
        # The bursts that were asked of either, and those of them that were asked of the cache.
        self.fetched: list[int] = []
        self.gathered: list[int] = []
        start_job(bench, config, "pointer_job", b_pointers=b_pointers, b_elements=b_elements)

    def pointer(self, k: int) -> int:
        """One row of B in three is empty, and the others have 5 elements. Pointers wrap as memory does."""
        k %= _BURSTS * BURST_WORDS
        return 5 * ((k + self.version) * 2 // 3) % (1 << 32)

    def _words(self, address: int) -> list[int]:
        burst = (address - self.first_burst) % _BURSTS
        self.fetched.append(burst)
        return [self.pointer(burst * BURST_WORDS + place) for place in range(BURST_WORDS)]

    def _answer(self) -> None:
        if self.reads:
            self.bench.send("pointer_response", [Burst(self._words(int(self.reads.popleft().burst)))])
        elif self.gathers:
            for lane, address in meaning(self.gathers.popleft())["bursts"].items():
                answer = CachedBurst(len(self.gathered) >= self.declines, self._words(address))
                self.bench.send("gather_response", [answer], lane)
                self.gathered.append(self.fetched[-1])

    def offer(self, row: int, ks: Iterable[int], last: bool | None = None) -> None:
        for k in ks:
            ends = self.dice.random() < 0.3 if last is None else last
            urgent, a = bool(self.dice.getrandbits(1)), self.dice.getrandbits(self.config.value_bits)
            tile = (a ^ k) % (1 << TILE_BITS)
            self.bench.send("a_element", [AElement(ends, urgent, a, k, tile=tile)], row)
            start, stop = ((self.first_element + self.pointer(i)) & ELEMENT_ADDRESS_MASK for i in (k, k + 1))
            fields = {"last": ends, "urgent": urgent, "a": a, "start": 0, "stop": 0, "tile": tile}
            if start != stop:
                self.expected[row].append(
                    fields | {"start": start, "stop": stop % (1 << self.config.stop_bits)}
                )
            elif ends:
                self.expected[row].append(fields)

    def offer_random(self, count: int) -> None:
        """Runs of rows, the ends of bursts, bursts that fight for a frame, and the largest k."""
        top, frames = 1 << self.config.array.column_bits, self.config.pointer_frames
        for row in range(self.config.array.rows):
            ks = [top - 1]
            for _ in range(count):
                rival = self.dice.randrange(3) * frames + self.dice.randrange(3)
                place = self.dice.choice([BURST_WORDS - 1, self.dice.randrange(BURST_WORDS)])
                choices = [ks[-1] + 1, rival * BURST_WORDS + place, self.dice.randrange(top), 8 + place]
                ks.append(self.dice.choice(choices) % top)
            self.offer(row, ks[:-1])
            self.offer(row, ks[-1:], last=True)

    def is_answered(self, row: int) -> bool:
        answers, due = self.bench.received["b_row"][row], len(self.expected[row])
        return len(answers) >= due and sum(map(_is_needed, answers)) >= due

    def run(
        self, rows: Sequence[int] = (), silent: int = 0, each_cycle: Callable[[], None] = lambda: None
    ) -> None:
        """Until these rows, or all, are answered and DRAM is idle. It answers nothing for `silent` cycles."""
        wakes = self.bench.cycle + silent

        def step() -> bool:
            each_cycle()
            if self.bench.cycle >= wakes and self.bench.cycle % self.gap == 0:
                self._answer()
            is_idle = not (self.reads or self.gathers)
            return is_idle and all(map(self.is_answered, rows or range(self.config.array.rows)))

        asks = {"pointer_request": self.reads.append, "gather_request": self.gathers.append}
        self.bench.run(
            step, {port: asks[port] for port in asks if port in self.bench.received}, max_cycles=5000
        )


class _JobOfFullRows(Job):
    def pointer(self, k: int) -> int:
        """A row of B has an element in every column, but every ninth lacks one."""
        return ((k << self.config.array.column_bits) - k // 9) % (1 << 32)


@SCENARIOS.add(stalls=STALLS)
def finds_each_row_of_b_and_b_may_change_between_jobs(bench: Bench, config: Config) -> None:
    """In the first job, the lookups pile up while memory is silent. In the second, the cache declines."""
    job = Job(bench, config)
    job.offer_random(sizes.POINTER_BATCHES // config.array.rows + 20)
    job.run(silent=2 * sizes.POINTER_BATCHES)
    job = Job(bench, config, version=1, gap=2)
    job.declines = 3
    job.offer_random(8)
    job.run()


@SCENARIOS.add("minimal", "odd_int8")
def rows_of_b_may_be_full(bench: Bench, config: Config) -> None:
    job = _JobOfFullRows(bench, config)
    job.offer(0, range(3 * BURST_WORDS))
    job.run()


@SCENARIOS.add("small", stalls=[0])
def needs_only_one_read_of_dram_at_a_time(bench: Bench, config: Config) -> None:
    job, response, answered = Job(bench, config, gap=4), bench.fixture.dut.pointer_response, 0

    def allow_one_read() -> None:
        nonlocal answered
        asked = len(bench.received["pointer_request"][0])
        assert asked <= answered + 1
        answered += int(response.val & response.rdy)
        bench.shut = set() if asked == answered and bench.cycle % 3 == 0 else {("pointer_request", 0)}

    bench.shut.add(("pointer_request", 0))
    job.offer_random(6)
    job.run(each_cycle=allow_one_read)
    bench.shut.clear()
