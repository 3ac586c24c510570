import pytest

from segfold.arch.layout import BURST_WORDS, LINE_ADDRESS_BITS
from segfold.arch.ports import DEEP_QUEUES
from segfold.arch.structs import meaning
from segfold.cl.b_pointers import BPointersCL
from segfold.fl.b_pointers import BPointersFL
from segfold.harness.parts.levels import read_counters
from segfold.rtl.b_pointers.b_pointers import BPointersRTL
from segfold.testing import component_tests
from segfold.testing.comparison import assert_same_behaviour, behaviour_of
from segfold.testing.lists.b_pointers import CONFIGS, Job
from segfold.testing.scenarios import STALLS
from segfold.testing.stimuli import small
from tests.components.stress import assert_rtl_equals_cl, one_bit_apart
from tests.components.units import fl_and_cl

TestBPointers = component_tests(BPointersFL, BPointersCL, BPointersRTL)

each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)


def answers(job):
    return [list(map(meaning, row)) for row in job.bench.received["b_row"]]


@each_config
@fl_and_cl
@pytest.mark.parametrize("stall", STALLS)
def test_finds_each_row_of_b_and_drops_the_empty_ones(bench_for, level, config, stall):
    job = Job(bench_for("b_pointers", level, config, stall=stall), config)
    job.offer_random(20)
    job.run()
    assert answers(job) == job.expected
    if level != "fl":
        assert read_counters("b_pointers", job.bench.fixture.dut)["misses"] == len(job.fetched)


def test_a_row_whose_pointers_lie_in_two_bursts_fetches_both(bench_for, level):
    job = Job(bench_for("b_pointers", level, CONFIGS["small"]), CONFIGS["small"])
    job.offer(2, [7, 8, 6, 7, 23], last=True)
    job.run()
    assert answers(job) == job.expected
    assert job.fetched == [0, 1, 2, 3]
    if level != "fl":
        assert read_counters("b_pointers", job.bench.fixture.dut) == {"hits": 4, "misses": 4}


def test_misses_overlap_and_a_burst_evicted_on_its_way_is_still_read(bench_for, level):
    config = CONFIGS["small"]
    job = Job(bench_for("b_pointers", level, config), config)
    job.offer(0, [burst * BURST_WORDS + 1 for burst in (0, 0, 32, 4, 0, 1 << 20, 4, 0)], last=True)
    job.run(silent=30)
    assert answers(job) == job.expected
    assert job.fetched == [0, 32, 4, 0, 1 << 20, 0]
    assert max(cycle for cycle, port, *_ in job.bench.log if port.endswith("_request")) < 30


def test_misses_go_to_the_cache_from_a_jobs_first_eviction_until_it_declines(bench_for, level):
    config = CONFIGS["small"]
    bench = bench_for("b_pointers", level, config)
    for version in range(2):
        job = Job(bench, config, version)
        job.declines = 2
        for bursts in ([0, 1, 32, 2, 33], [3], [4, 34]):
            job.offer(0, [burst * BURST_WORDS for burst in bursts], last=True)
            job.run()
        assert answers(job) == job.expected
        assert job.gathered == [2, 33, 3]


@pytest.mark.parametrize("lanes", [0, 2, 8])
def test_rtl_equals_cl_while_it_gathers_with_long_stalls(lanes):
    config = small(
        array__rows=6,
        multicast__width=3,
        cache__line=32,
        cache__pointer_size=1024,
        cache__pointer_lanes=lanes,
    )

    def scenario(bench):
        job = Job(bench, config)
        job.declines = 70
        job.offer_random(25)
        job.run()
        assert answers(job) == job.expected
        assert len(job.fetched) > len(job.gathered) >= (70 if lanes else 0)

    assert_rtl_equals_cl("b_pointers", config, scenario, longest=12, shut={"gather_request": range(40, 70)})


@pytest.mark.parametrize("level", ["cl", "rtl"])
def test_rows_that_want_one_burst_share_its_lookup(bench_for, level):
    config = CONFIGS["small"]
    job = Job(bench_for("b_pointers", level, config), config)
    for row in range(config.array.rows):
        job.offer(row, [row, 40 + row, 6 - row], last=True)
    job.run()
    assert answers(job) == job.expected
    assert read_counters("b_pointers", job.bench.fixture.dut) == {"hits": 1, "misses": 2}


def run_with_a_stopped_row(bench, config):
    """Row 0 takes nothing, with more lookups than its queue holds, until the last row has had all its own."""
    job, other = Job(bench, config), config.array.rows - 1
    bench.shut.add(("b_row", 0))
    job.offer(0, range(DEEP_QUEUES["b_row"] + 40))
    job.offer(other, range(DEEP_QUEUES["b_row"] + 60), last=True)
    job.run([other])
    assert answers(job)[0] == []
    bench.shut.clear()
    job.run()
    return job


def test_a_row_that_takes_no_answers_holds_up_no_other(bench_for, level):
    config = CONFIGS["small"]
    job = run_with_a_stopped_row(bench_for("b_pointers", level, config), config)
    assert answers(job) == job.expected


def test_a_job_empties_it_so_b_may_have_changed(bench_for, level):
    config = CONFIGS["small"]
    bench = bench_for("b_pointers", level, config)
    for version in range(2):
        job = Job(bench, config, version)
        job.offer(1, [3, 9, 33, 4, 3], last=True)
        job.run()
        assert answers(job) == job.expected
        assert job.fetched == [0, 1, 4]


def test_rtl_equals_cl_when_a_queue_of_answers_is_full(bench_for):
    config = CONFIGS["small"]
    cl, rtl = (bench_for("b_pointers", level, config, stall=0.1) for level in ("cl", "rtl"))
    run_with_a_stopped_row(cl, config)
    run_with_a_stopped_row(rtl, config)
    assert_same_behaviour(
        "b_pointers", rtl=behaviour_of("b_pointers", rtl), cl=behaviour_of("b_pointers", cl)
    )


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
        job.offer(0, [burst * BURST_WORDS + 2 for burst in bursts], last=True)
        job.run()
        assert answers(job) == job.expected
        held, misses = {}, []
        for burst in bursts:
            if held.get(burst % config.pointer_frames) != burst:
                held[burst % config.pointer_frames] = burst
                misses.append(burst)
        assert sorted(job.fetched) == sorted(misses)

        job = Job(bench, config, version=1)
        job.offer(0, [base * BURST_WORDS + 7 for _ in others[:12]])
        job.offer(1, [other * BURST_WORDS for other in others[:12]])
        job.run()
        assert answers(job) == job.expected

    assert_rtl_equals_cl("b_pointers", config, scenario, longest=8, shut={"pointer_request": range(25)})
