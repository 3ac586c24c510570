import random

import pytest

from segfold.arch.structs import make, struct_of
from segfold.arch.unit_messages import ShifterRequest
from segfold.testing.scenarios import STALLS
from segfold.testing.stimuli import small
from tests.components.units import each, exchange, timed_responses

CONFIGS = {
    "small": small(),
    "odd_short_segments": small(array__cols=5, cache__line=32, array__column_bits=19),
    "minimal": small(array__cols=1),
}


def run_segments(bench, config):
    """Every start and run of lanes, on the longest path and a shorter one. Returns cases and responses."""
    dice, kind, longest = random.Random(1), struct_of(ShifterRequest, config), config.array.positions
    lanes, bits = range(config.segment_length), config.array.column_bits
    cases = [
        {"start": start, "length": length, "skipped": skipped, "count": count}
        | {"col": [dice.getrandbits(bits) for _ in lanes], "value": [dice.getrandbits(32) for _ in lanes]}
        for length in (longest, longest // 3 + 1)
        for start in range(length + 1)
        for count in range(len(lanes) + 1)
        for skipped in range(count + 1)
    ]
    requests = [make(kind, **case) for case in cases]
    return cases, exchange(bench, requests, lambda responses: len(responses) >= len(cases))


@each(CONFIGS)
@pytest.mark.parametrize("stall", STALLS)
def test_a_segment_lies_from_its_start_as_far_as_the_path_goes(bench_for, level, config, stall):
    cases, responses = run_segments(bench_for("shifter", level, config, stall=stall), config)
    for case, response in zip(cases, responses, strict=True):
        lanes = dict(
            zip(range(case["start"], case["length"]), range(case["skipped"], case["count"]), strict=False)
        )
        assert response["placed"] == sum(1 << lane for lane in lanes.values())
        for name in ("col", "value"):
            assert response[name] == {position: case[name][lane] for position, lane in lanes.items()}


@each(CONFIGS)
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config):
    cl, rtl = (bench_for("shifter", level, config, stall=0.5) for level in ("cl", "rtl"))
    run_segments(cl, config)
    run_segments(rtl, config)
    assert timed_responses(rtl) == timed_responses(cl)
