import random

import pytest
from pymtl3 import Bits16

from segfold.harness.bench import Bench
from segfold.harness.parts.levels import build
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.sram import Sram
from segfold.rtl.lib.sram_queue import SramQueue
from segfold.testing.lists import b_pointers, cache


def test_a_read_shows_a_cycle_later_and_holds_until_the_next(simulate_rtl):
    dice, depth = random.Random(1), 5
    sram = simulate_rtl(Sram(70, depth))
    words, shown = {}, None
    for _ in range(100):
        source, target = dice.sample(range(depth), 2)
        reads, writes, data = (
            source in words and dice.random() < 0.4,
            dice.random() < 0.6,
            dice.getrandbits(70),
        )
        sram.read @= reads
        sram.read_address @= source
        sram.write @= writes
        sram.write_address @= target
        sram.write_data @= data
        sram.sim_eval_combinational()
        assert shown is None or sram.read_data == shown
        sram.sim_tick()
        if reads:
            shown = words[source]
        if writes:
            words[target] = data
    assert sram.read_data == shown


@pytest.mark.parametrize("depth", [1, 5])
@pytest.mark.parametrize("stall", [0, 0.5])
def test_a_queue_in_sram_has_the_timing_of_one_in_flip_flops(bench_of, depth, stall):
    benches = Bench(Queue(Bits16, depth), stall), bench_of(SramQueue(Bits16, depth), stall)
    for bench in benches:
        bench.send("recv", map(Bits16, range(200)))
        bench.run(lambda bench=bench: len(bench.in_order("send")) >= 200)
    assert benches[1].in_order("send") == list(range(200))
    assert benches[1].log == benches[0].log


def elements_and_pointers(bench, config):
    cache.serves_pointers_from_the_same_lines(bench, config)
    cache.answers_in_order_and_b_may_change_between_jobs(bench, config)


@pytest.mark.parametrize(
    ("name", "config", "two_jobs"),
    [
        ("cache", cache.CONFIGS["small"], elements_and_pointers),
        (
            "b_pointers",
            b_pointers.CONFIGS["small"],
            b_pointers.finds_each_row_of_b_and_b_may_change_between_jobs,
        ),
    ],
    ids=["cache", "b_pointers"],
)
def test_the_caches_and_their_queues_need_no_more_than_a_plain_macro(name, config, two_jobs):
    """No word is read before it is written, or while it is."""
    bench = Bench(build(name, "rtl", config), stall=0.5)
    srams = bench.fixture.get_all_object_filter(lambda part: isinstance(part, Sram))
    written, read, tick = set(), set(), bench.tick

    def watched_tick():
        writing = {(sram, int(sram.write_address)) for sram in srams if sram.write}
        reading = {(sram, int(sram.read_address)) for sram in srams if sram.read}
        assert reading <= written - writing
        written.update(writing)
        read.update(sram for sram, _ in reading)
        tick()

    bench.tick = watched_tick
    two_jobs(bench, config)
    assert read == srams
