"""HBM2 as SegFold's DRAM controller and the baselines' port drive it."""

import numpy as np
import pytest

from segfold.arch.layout import BURST_BYTES
from segfold.baselines import memory
from segfold.cl import dram
from segfold.config import load_config
from segfold.native.compiled import step
from tests.memory.test_hbm2 import LINE_BYTES, every_channel_count, every_timing


@step
def _stream(port, queue, lines):
    for line in range(lines):
        memory.post(port, queue, line * LINE_BYTES, LINE_BYTES)
    memory.drain(port)


@every_timing
@every_channel_count
@pytest.mark.parametrize("queue", ["reads", "writes"])
def test_the_baselines_stream_at_nine_tenths_of_the_peak(timing, channels, queue):
    settings = {"dram.timing": timing, "dram.channels": channels, "dram.refresh": False}
    port = memory.new_port(load_config(None, settings))
    _stream(port, port[queue], 2048 * channels)
    assert 0.9 <= port[queue].bytes / (channels * BURST_BYTES * port.hbm.now) <= 1


@pytest.mark.parametrize(("settings", "rcd"), [({}, 7), ({"dram.timing": "current"}, 14)])
def test_segfold_takes_the_configured_timings(settings, rcd):
    state, _ = dram.new_storage(load_config(None, settings), np.zeros((1, 32), np.uint32))
    assert state.hbm.timing.rcd == rcd
