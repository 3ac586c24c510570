"""The parts that order lanes and count votes, at sizes that the components' own tests do not reach."""

import random

import pytest

from segfold.rtl.b_loader.vote_count import VoteCount
from segfold.rtl.lib.lane_run import LaneRun


@pytest.mark.parametrize("lanes", [1, 5])
def test_a_run_ends_at_the_first_lane_in_turn_that_is_not_ready(simulate_rtl, lanes):
    run, dice, turn = simulate_rtl(LaneRun(lanes)), random.Random(0), 0
    for _ in range(60):
        ready = dice.getrandbits(lanes) | dice.getrandbits(lanes)
        run.ready @= ready
        run.sim_eval_combinational()
        order = [(turn + place) % lanes for place in range(lanes)]
        masks = [sum(1 << lane for lane in order[:place]) for place in range(lanes + 1)]
        count = sum(mask & ~ready == 0 for mask in masks[1:])
        assert [run.ahead[lane] for lane in order] == masks[:-1]
        assert (run.passes, run.newest) == (masks[count], 1 << order[count - 1] if count else 0)
        turn += count
        run.sim_tick()


@pytest.mark.parametrize(("voters", "most"), [(1, 3), (11, 4)])
def test_votes_are_counted_in_each_column_up_to_its_limit(simulate_rtl, voters, most):
    width, dice = 24, random.Random(0)
    counter = simulate_rtl(VoteCount(voters, width, most))
    for _ in range(10):
        votes = [dice.getrandbits(width) & dice.getrandbits(width) for _ in range(voters)]
        for port, vote in zip(counter.votes, votes, strict=True):
            port @= vote
        counter.sim_eval_combinational()
        counts = [sum(vote >> i & 1 for vote in votes) for i in range(width)]
        assert counter.at_least == [
            sum((count >= n) << i for i, count in enumerate(counts)) for n in range(most + 1)
        ]
