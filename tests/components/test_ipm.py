import random

import pytest

from segfold.arch.hooks import row_sizes
from segfold.arch.structs import make, struct_of
from segfold.arch.unit_messages import IpmRequest
from segfold.rtl.array.ipm import Ipm
from segfold.testing.scenarios import STALLS
from segfold.testing.stimuli import small, top_column
from tests.components.units import each, exchange, timed_responses

CONFIGS = {
    "odd": small(array__cols=5),
    "unfolded": small(array__cols=8, array__spatial_folding=False, array__column_bits=21),
    "minimal": small(array__cols=1, array__column_bits=8),
}


def run_look_ups(bench, config, lost_writes):
    """Grow virtual rows, and look columns up. Returns each rightmost legal start, and the IPM's answer."""
    dice, kind = random.Random(1), struct_of(IpmRequest, config)
    requests, rightmost, top = [], [], top_column(config)
    cols = [0, *range(9, top, top // 20), top]
    for _ in range(3):
        held = []
        for col in dice.sample(cols, config.array.positions):
            held = sorted([*held, col])
            for position in range(held.index(col), len(held)):
                if dice.random() >= lost_writes:
                    requests.append(make(kind, writes=1, position=position, col=held[position]))
            for sought in (dice.choice(held), min(held[-1] + 1, top)):
                requests.append(make(kind, col=sought))
                rightmost.append(sum(key < sought for key in held))
        requests += [make(kind, clears=1), make(kind, col=top)]
        rightmost.append(0)
    responses = exchange(bench, requests, lambda responses: len(responses) >= len(rightmost))
    return rightmost, [response["start"] for response in responses]


@each(CONFIGS)
@pytest.mark.parametrize("stall", STALLS)
def test_fresh_keys_give_the_rightmost_legal_start(bench_for, level, config, stall):
    rightmost, starts = run_look_ups(bench_for("ipm", level, config, stall=stall), config, lost_writes=0)
    assert starts == rightmost


@pytest.mark.parametrize("stall", STALLS)
def test_stale_keys_only_move_the_start_left(bench_for, level, stall):
    config = CONFIGS["odd"]
    rightmost, starts = run_look_ups(bench_for("ipm", level, config, stall=stall), config, lost_writes=0.5)
    assert all(start <= limit for start, limit in zip(starts, rightmost, strict=True))
    assert 0 < sum(starts) < sum(rightmost)


@each(CONFIGS)
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config):
    cl, rtl = (bench_for("ipm", level, config, stall=0.5) for level in ("cl", "rtl"))
    run_look_ups(cl, config, lost_writes=0.4)
    run_look_ups(rtl, config, lost_writes=0.4)
    assert timed_responses(rtl) == timed_responses(cl)


def test_rtl_writes_the_lowest_positions_first_as_far_as_its_ports_go(simulate_rtl):
    ipm = simulate_rtl(Ipm(row_sizes(small(array__cols=3, array__column_bits=8).array), write_ports=2))
    ipm.keys @= sum(10 * position << 8 * position for position in range(5))
    ipm.changed @= 0b11111
    ipm.en @= 1
    ipm.col @= 99
    seen = []
    for _ in range(4):
        ipm.sim_tick()
        ipm.changed @= 0
        seen.append((int(ipm.writes), int(ipm.start)))
    assert seen == [(2, 2), (2, 4), (1, 5), (0, 5)]
    ipm.forgets @= 0b11000
    ipm.sim_tick()
    assert ipm.start == 3
