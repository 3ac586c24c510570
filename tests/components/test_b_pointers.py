import random
from collections import deque

import pytest

from segfold.arch import sizes
from segfold.arch.layout import BURST_BYTES, BURST_WORDS, ELEMENT_ADDRESS_MASK, LINE_ADDRESS_BITS
from segfold.arch.messages import Messages, make, meaning
from segfold.arch.ports import DEEP_QUEUES
from segfold.harness.levels import read_counters
from tests.components.stress import assert_rtl_equals_cl, one_bit_apart
from tests.components.support import STALLS, behaviour, small, start_job

CONFIGS = {
    # 32 frames in 4 banks.
    "small": small(cache__pointer_size=1024),
    # More frames than its columns can name.
    "minimal": small(
        array__rows=1, array__column_bits=8, multicast__width=1, cache__line=32, cache__pointer_size=4096
    ),
    "odd_int8": small(
        array__rows=5, array__column_bits=19, multicast__width=3, cache__pointer_size=2048, dtype="int8"
    ),
    "one_frame_a_bank": small(array__rows=2, multicast__width=9, cache__pointer_size=1024),
}
each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
BURSTS = 1 << LINE_ADDRESS_BITS


class Job:
    """Plays the host, the A loader and a DRAM that answers one read every `gap` cycles."""

    def __init__(self, bench, config, version=0, gap=1):
        self.bench, self.config, self.version, self.gap = bench, config, version, gap
        self.messages, self.dice = Messages(config), random.Random(version)
        # Both lie high in memory, so that the additions carry far.
        b_pointers, b_elements = (
            (3 << 30) // config.cache.line - 3,
            (1 << 31) // config.cache.line - 5 - version,
        )
        self.first_burst = b_pointers * config.cache.line // BURST_BYTES
        self.first_element = b_elements * config.line_elements
        self.expected = [list(map(meaning, row)) for row in bench.received["b_row"]]
        self.reads, self.fetched = deque(), []
        start_job(bench, config, "pointer_job", b_pointers=b_pointers, b_elements=b_elements)

    def pointer(self, k):
        """One row of B in three is empty, and the others have 5 elements. Pointers wrap as memory does."""
        k %= BURSTS * BURST_WORDS
        return 5 * ((k + self.version) * 2 // 3) % (1 << 32)

    def offer(self, row, ks, last=None):
        for k in ks:
            fields = {
                "last": int(self.dice.random() < 0.3) if last is None else last,
                "urgent": self.dice.getrandbits(1),
                "a": self.dice.getrandbits(self.config.value_bits),
            }
            self.bench.send("a_element", [make(self.messages.AElement, k=k, **fields)], row)
            start, stop = ((self.first_element + self.pointer(i)) & ELEMENT_ADDRESS_MASK for i in (k, k + 1))
            if start != stop:
                self.expected[row].append(
                    fields | {"start": start, "stop": stop % (1 << self.config.stop_bits)}
                )
            elif fields["last"]:
                self.expected[row].append(fields | {"start": 0, "stop": 0})

    def offer_random(self, count):
        """Runs of rows, the ends of bursts, bursts that fight for a frame, and the largest k."""
        top, frames = 1 << self.config.array.column_bits, self.config.pointer_frames
        for row in range(self.config.array.rows):
            ks = [top - 1]
            for _ in range(count):
                rival = self.dice.randrange(3) * frames + self.dice.randrange(3)
                place = self.dice.choice([BURST_WORDS - 1, self.dice.randrange(BURST_WORDS)])
                choices = [ks[-1] + 1, rival * BURST_WORDS + place, self.dice.randrange(top), 8 + place]
                ks.append(self.dice.choice(choices) % top)
            self.offer(row, ks)

    @property
    def answers(self):
        return [list(map(meaning, row)) for row in self.bench.received["b_row"]]

    def run(self, rows=None, silent=0):
        """Until the rows have all their answers, and DRAM is idle. It answers nothing for `silent` cycles."""
        rows = range(self.config.array.rows) if rows is None else rows
        wakes = self.bench.cycle + silent

        def step():
            if self.reads and self.bench.cycle >= wakes and self.bench.cycle % self.gap == 0:
                burst = (int(self.reads.popleft().burst) - self.first_burst) % BURSTS
                self.fetched.append(burst)
                words = [self.pointer(burst * BURST_WORDS + place) for place in range(BURST_WORDS)]
                self.bench.send("pointer_response", [make(self.messages.Burst, words=words)])
            answered = all(len(self.bench.received["b_row"][row]) >= len(self.expected[row]) for row in rows)
            return answered and not self.reads

        self.bench.run(step, {"pointer_request": self.reads.append}, max_cycles=5000)


@each_config
@pytest.mark.parametrize("stall", STALLS)
def test_finds_each_row_of_b_and_drops_the_empty_ones(bench_for, level, config, stall):
    job = Job(bench_for("b_pointers", level, config, stall=stall), config)
    job.offer_random(20)
    job.run()
    assert job.answers == job.expected
    if level != "fl":
        assert read_counters("b_pointers", job.bench.fixture.dut)["misses"] == len(job.fetched)


class JobOfFullRows(Job):
    def pointer(self, k):
        """A row of B has an element in every column, but every ninth lacks one."""
        return (k << self.config.array.column_bits) - k // 9


@pytest.mark.parametrize("name", ["minimal", "odd_int8"])
def test_rows_of_b_may_be_full(bench_for, level, name):
    job = JobOfFullRows(bench_for("b_pointers", level, CONFIGS[name]), CONFIGS[name])
    job.offer(0, range(3 * BURST_WORDS))
    job.run()
    assert job.answers == job.expected


def test_a_row_whose_pointers_lie_in_two_bursts_fetches_both(bench_for, level):
    job = Job(bench_for("b_pointers", level, CONFIGS["small"]), CONFIGS["small"])
    job.offer(2, [7, 8, 6, 7, 23], last=1)
    job.run()
    assert job.answers == job.expected
    assert job.fetched == [0, 1, 2, 3]
    if level != "fl":
        assert read_counters("b_pointers", job.bench.fixture.dut) == {"hits": 4, "misses": 4}


def test_misses_overlap_and_a_burst_evicted_on_its_way_is_still_read(bench_for, level):
    config = CONFIGS["small"]
    job = Job(bench_for("b_pointers", level, config), config)
    job.offer(0, [burst * BURST_WORDS + 1 for burst in (0, 0, 32, 4, 0, 1 << 20, 4, 0)], last=1)
    job.run(silent=30)
    assert job.answers == job.expected
    assert job.fetched == [0, 32, 4, 0, 1 << 20, 0]
    assert max(cycle for cycle, port, *_ in job.bench.log if port == "pointer_request") < 30


@pytest.mark.parametrize("level", ["cl", "rtl"])
def test_rows_that_want_one_burst_share_its_lookup(bench_for, level):
    config = CONFIGS["small"]
    job = Job(bench_for("b_pointers", level, config), config)
    for row in range(config.array.rows):
        job.offer(row, [row, 40 + row, 6 - row], last=1)
    job.run()
    assert job.answers == job.expected
    assert read_counters("b_pointers", job.bench.fixture.dut) == {"hits": 1, "misses": 2}


def test_needs_only_one_read_of_dram_at_a_time(bench_for, level):
    config = CONFIGS["small"]
    bench = bench_for("b_pointers", level, config)
    job, tick, shut = Job(bench, config, gap=4), bench.tick, bench.shut
    response = bench.fixture.dut.pointer_response
    answered = 0

    def tick_with_one_read():
        nonlocal answered
        answered += int(response.val & response.rdy)
        shut.add(("pointer_request", 0))
        if len(bench.received["pointer_request"][0]) == answered and bench.cycle % 3 == 0:
            shut.clear()
        tick()
        assert len(bench.received["pointer_request"][0]) <= answered + 1

    bench.tick = tick_with_one_read
    job.offer_random(6)
    job.run()
    assert job.answers == job.expected


def run_with_a_stopped_row(bench, config):
    """Row 0 takes nothing, with more lookups than its queue holds, until the last row has had all its own."""
    job, other = Job(bench, config), config.array.rows - 1
    bench.shut.add(("b_row", 0))
    job.offer(0, range(DEEP_QUEUES["b_row"] + 40))
    job.offer(other, range(DEEP_QUEUES["b_row"] + 60), last=1)
    job.run([other])
    assert job.answers[0] == []
    bench.shut.clear()
    job.run()
    return job


def test_a_row_that_takes_no_answers_holds_up_no_other(bench_for, level):
    config = CONFIGS["small"]
    job = run_with_a_stopped_row(bench_for("b_pointers", level, config), config)
    assert job.answers == job.expected


def test_a_job_empties_it_so_b_may_have_changed(bench_for, level):
    config = CONFIGS["small"]
    bench = bench_for("b_pointers", level, config)
    for version in range(2):
        job = Job(bench, config, version)
        job.offer(1, [3, 9, 33, 4, 3], last=1)
        job.run()
        assert job.answers == job.expected
        assert job.fetched == [0, 1, 4]


def run_two_jobs(bench, config):
    """In the first, the queue of batches fills while DRAM is silent."""
    job = Job(bench, config)
    job.offer_random(sizes.POINTER_BATCHES // config.array.rows + 20)
    job.run(silent=2 * sizes.POINTER_BATCHES)
    job = Job(bench, config, version=1, gap=2)
    job.offer_random(8)
    job.run()
    assert job.answers == job.expected


@each_config
@pytest.mark.parametrize("stall", STALLS)
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config, stall):
    cl, rtl = (bench_for("b_pointers", level, config, stall=stall, seed=1) for level in ("cl", "rtl"))
    run_two_jobs(cl, config)
    run_two_jobs(rtl, config)
    assert behaviour(rtl, "b_pointers") == behaviour(cl, "b_pointers")


def test_rtl_equals_cl_when_a_queue_of_answers_is_full(bench_for):
    config = CONFIGS["small"]
    cl, rtl = (bench_for("b_pointers", level, config, stall=0.1) for level in ("cl", "rtl"))
    run_with_a_stopped_row(cl, config)
    run_with_a_stopped_row(rtl, config)
    assert behaviour(rtl, "b_pointers") == behaviour(cl, "b_pointers")


@pytest.mark.parametrize(("size", "column_bits"), [(16384, 16), (65536, 32)])
def test_rtl_equals_cl_for_every_bit_of_a_burst_when_tags_share_words(size, column_bits):
    config = small(
        array__rows=2, array__column_bits=column_bits, multicast__width=1, cache__pointer_size=size
    )
    base = 0x02AAAAAA % (1 << column_bits - 3)
    # Bursts that differ in the bank, the word, the place in the word, or the tag.
    others = one_bit_apart(base, min(column_bits - 3, LINE_ADDRESS_BITS))
    bursts = [burst for other in others for burst in (other, base)] + others[:12]

    def scenario(bench):
        job = Job(bench, config)
        job.offer(0, [burst * BURST_WORDS + 2 for burst in bursts], last=1)
        job.run()
        assert job.answers == job.expected
        held, misses = {}, []
        for burst in bursts:
            if held.get(burst % config.pointer_frames) != burst:
                held[burst % config.pointer_frames] = burst
                misses.append(burst)
        assert job.fetched == misses

        job = Job(bench, config, version=1)
        job.offer(0, [base * BURST_WORDS + 7 for _ in others[:12]])
        job.offer(1, [other * BURST_WORDS for other in others[:12]])
        job.run()
        assert job.answers == job.expected

    assert_rtl_equals_cl("b_pointers", config, scenario, longest=8, shut={"pointer_request": range(25)})
