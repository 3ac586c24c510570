"""What the component tests share, most of it for the array and its four units."""

from itertools import islice

import pytest

from segfold.arch.structs import meaning
from segfold.fl.scratchpad import Scratchpad
from segfold.testing.stimuli import top_column

# For our policy in a scenario in which the component's test list already holds RTL to CL.
fl_and_cl = pytest.mark.parametrize("level", ["fl", "cl"])


def each(configs):
    return pytest.mark.parametrize("config", configs.values(), ids=configs)


def alike_columns(config, count):
    """The first columns that try the same slots as column 0, as far as the columns go."""
    scratchpad = Scratchpad(config)
    scratchpad.begin(whole=True)
    slots = list(scratchpad.slots_for(0))
    cols = range(top_column(config) + 1)
    return list(islice((col for col in cols if list(scratchpad.slots_for(col)) == slots), count))


def exchange(bench, requests, done):
    """Send the requests, and return the responses once `done` holds for them."""
    bench.send("recv", requests)
    responses = bench.received["send"][0]
    bench.run(lambda: done(responses), max_cycles=5000)
    return list(map(meaning, responses))


def timed_responses(bench):
    return [(cycle, meaning(message)) for cycle, _, _, message in bench.log]
