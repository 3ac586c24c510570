"""What the test lists of the array and of its four units share."""

from itertools import islice

import numpy as np
import pytest

from segfold.arch.messages import meaning
from segfold.fl.scratchpad import bank_of, home_of


def each(configs):
    return pytest.mark.parametrize("config", configs.values(), ids=configs)


def word(config, number, bits=32):
    """The bit pattern of a number in the configuration's datapath."""
    return int(np.float32(number).view(np.uint32)) if config.dtype == "fp32" else number % 2**bits


def top_column(config):
    return (1 << config.array.column_bits) - 1


def alike_columns(config, count):
    """The first columns that share column 0's bank and home, as far as the columns go."""
    array = config.array
    cols = range(top_column(config) + 1)
    return list(islice((col for col in cols if bank_of(array, col) == home_of(array, col) == 0), count))


def exchange(bench, requests, done):
    """Send the requests, and return the responses once `done` holds for them."""
    bench.send("recv", requests)
    responses = bench.received["send"][0]
    bench.run(lambda: done(responses), max_cycles=5000)
    return list(map(meaning, responses))


def timed_responses(bench):
    return [(cycle, meaning(message)) for cycle, _, _, message in bench.log]
