"""hbm2_ramulator.csv was measured with Ramulator 2.0a (CMU SAFARI), set up as the SegFold artifact does."""

import csv
from pathlib import Path

import numpy as np
import pytest

from segfold.arch.layout import BURST_BYTES
from segfold.memory.hbm2 import (
    ARTIFACT,
    HBM2,
    NEVER,
    configure,
    is_idle,
    locate,
    offer,
    skip_quiet_cycles,
    stack,
    tick,
)
from segfold.native.compiled import new_record, step

with (Path(__file__).parent / "hbm2_ramulator.csv").open() as file:
    RAMULATOR = {row["pattern"]: row for row in csv.DictReader(file)}

LINE_BYTES = 128
PAIR_BYTES = 2 * BURST_BYTES
every_timing = pytest.mark.parametrize("timing", ["authors", "current"])
every_channel_count = pytest.mark.parametrize("channels", [1, 2, 4, 8, 16])


@step
def _drive(hbm, addresses, is_write, width, skip, accepted, returned):
    sent = 0
    while sent < len(addresses) or not is_idle(hbm):
        for _ in range(width):
            if sent < len(addresses) and offer(hbm, addresses[sent], is_write[sent], sent):
                accepted[sent] = hbm.now
                sent += 1
        if skip and sent == len(addresses):
            skip_quiet_cycles(hbm, NEVER)
        tick(hbm)
        for i in range(hbm.returned_count):
            returned[hbm.returned[i]] += hbm.now


def drive(organisation, addresses, is_write=False, width=1, skip=False):
    """Offer the bursts in order, `width` a cycle. Give the device, and each one's cycles in and out."""
    hbm = new_record(HBM2)
    configure(hbm, organisation)
    addresses = np.array(addresses, np.int64)
    accepted, returned = np.zeros_like(addresses), np.zeros_like(addresses)
    _drive(hbm, addresses, np.full(len(addresses), is_write), width, skip, accepted, returned)
    return hbm, accepted, returned


@step
def _locate_all(hbm, addresses, places):
    for i in range(len(addresses)):
        places[i, 0], places[i, 1], places[i, 2] = locate(hbm, addresses[i])


def places_of(organisation, addresses):
    """One row of (channel, bank, row) for each address."""
    hbm = new_record(HBM2)
    configure(hbm, organisation)
    places = np.zeros((len(addresses), 3), np.int64)
    _locate_all(hbm, addresses, places)
    return places


def address_of(bank, row=0, timing="authors"):
    """An address in that row of a one-channel stack."""
    addresses = np.arange(2048) * PAIR_BYTES
    return addresses[(places_of(stack(1, timing=timing), addresses) == (0, bank, row)).all(axis=1)][0]


def bursts_of(lines):
    return (LINE_BYTES * lines[:, None] + np.arange(0, LINE_BYTES, BURST_BYTES)).ravel()


def share_of_peak(organisation, lines, is_write=False):
    """Offer whole lines in order, as fast as they are taken."""
    addresses = bursts_of(lines)
    is_write = np.repeat(np.full(len(lines), is_write), LINE_BYTES // BURST_BYTES)
    hbm, _, _ = drive(organisation, addresses, is_write, width=4 * organisation.channels)
    return len(addresses) / organisation.channels / hbm.now


def mixed_traffic(starts):
    """Lines drawn evenly from a stream at each start, of which the first writes, and from random reads."""
    rng = np.random.default_rng(0)
    source, lines = rng.integers(len(starts) + 1, size=30_000), rng.integers(2**20, size=30_000)
    for stream, start in enumerate(starts):
        lines[source == stream] = start + np.arange(np.count_nonzero(source == stream))
    return lines, source == 0


def ramulator_pattern(name, count):
    i = np.arange(count)
    if name == "random":
        x = [1]
        for _ in i:
            x.append((1103515245 * x[-1] + 12345) % 2**31)
        return 16 * (np.array(x[1:]) >> 6), i < 0
    if name == "mix_2r1w":
        return 128 * i + 2**24 * (i % 3 == 2), i % 3 == 2
    return i * {"single_read": 0, "sequential": 16, "stride128": 128, "row_conflict": 16384}[name], i < 0


@pytest.mark.parametrize("name", RAMULATOR)
def test_equals_ramulator(name):
    expected = {
        key: float(text) for key, text in RAMULATOR[name].items() if key not in ("pattern", "formula")
    }
    addresses, is_write = ramulator_pattern(name, int(expected["requests"]))
    hbm, accepted, returned = drive(ARTIFACT, addresses, is_write)
    latency = (returned - accepted)[~is_write]
    assert {
        "requests": len(addresses),
        "reads": np.count_nonzero(returned),
        "writes": np.count_nonzero(is_write),
        "total_cycles": returned.max(),
        "mean_read_latency": float(f"{latency.mean():.4f}"),
        "max_read_latency": latency.max(),
        "last_accept_cycle": accepted.max(),
        "row_hits": hbm.row_hits,
        "row_misses": hbm.row_misses,
        "row_conflicts": hbm.row_conflicts,
    } == expected


@pytest.mark.parametrize("channels", [1, 8, 16])
@pytest.mark.parametrize("is_write", [False, True])
def test_open_rows_give_32_bytes_a_cycle_on_each_channel(channels, is_write):
    addresses = np.arange(10_000 * channels) % (2 * channels) * PAIR_BYTES
    hbm, _, _ = drive(stack(channels, refresh=False), addresses, is_write, channels)
    assert 10_000 < hbm.now < 10_025
    assert (hbm.activates, hbm.refreshes) == (2 * channels, 0)


@every_timing
@every_channel_count
@pytest.mark.parametrize("is_write", [False, True])
@pytest.mark.parametrize("start", [0, 1_234_567])
def test_a_stream_reaches_nine_tenths_of_the_peak(timing, channels, is_write, start):
    lines = start + np.arange(2048 * channels)
    assert 0.9 <= share_of_peak(stack(channels, False, timing), lines, is_write) <= 1


@pytest.mark.parametrize(("timing", "least"), [("authors", 0.55), ("current", 0.42)])
@pytest.mark.parametrize("spacing", [2**17, 123_457])
def test_mixed_traffic_keeps_its_bandwidth_wherever_the_streams_lie(timing, least, spacing):
    assert share_of_peak(stack(8, False, timing), *mixed_traffic(spacing * np.arange(5))) > least


@every_channel_count
def test_no_row_holds_more_than_its_kibibyte_and_pairs_stay_whole(channels):
    places = places_of(stack(channels), bursts_of(np.arange(2048 * channels)))
    assert np.array_equal(places, np.repeat(places[::2], 2, axis=0))
    rows, bursts = np.unique(places, axis=0, return_counts=True)
    is_inner = (rows[:, 2] > 0) & (rows[:, 2] < rows[:, 2].max())
    assert set(bursts[is_inner]) == {bursts.max()} == {1024 // BURST_BYTES}
    assert len(np.unique(rows[:, :2], axis=0)) == 32 * channels


@every_channel_count
def test_strides_of_a_power_of_two_use_every_channel(channels):
    for stride in PAIR_BYTES << np.arange(20):
        assert set(places_of(stack(channels), stride * np.arange(channels))[:, 0]) == set(range(channels))


# Bank 8 is in the group of bank 0, and bank 2 in another group of its pseudo-channel. The first command is
# in cycle 1, and data follows RD by CL + 2.
@pytest.mark.parametrize(
    ("requests", "last_cycle"),
    [
        pytest.param([("R", 0, 0)], 1 + 14 + 16, id="RCDRD, CL"),
        pytest.param([("W", 0, 0)], 1 + 12, id="RCDWR"),
        pytest.param([("R", 0, 0)] * 2, 1 + 14 + 4 + 16, id="CCDL"),
        pytest.param([("R", 0, 0), ("R", 2, 0)] * 2, 1 + 4 + 14 + 4 + 16, id="RRDS, CCDL"),
        pytest.param([("R", 0, 0), ("R", 8, 0)] * 2, 1 + 14 + 3 * 4 + 16, id="CCDL across banks"),
        pytest.param([("R", 0, 0), ("R", 0, 1)], 1 + 48 + 14 + 16, id="RAS, RP, RC"),
        pytest.param([("W", 0, 0), ("W", 0, 1)], 1 + 12 + (5 + 2 + 16) + 14 + 12, id="CWL, WR"),
        pytest.param([("R", 0, 0)] * 6 + [("R", 0, 1)], 1 + 14 + 5 * 4 + 5 + 14 + 14 + 16, id="RTP"),
    ],
)
def test_current_timings_by_hand(requests, last_cycle):
    addresses = [address_of(bank, row, "current") for _, bank, row in requests]
    hbm, _, _ = drive(stack(1, False, "current"), addresses, [kind == "W" for kind, _, _ in requests], 8)
    assert hbm.now == last_cycle


def test_a_stream_opens_each_row_once_and_refresh_costs_it_about_its_share():
    addresses = np.arange(2**18) * BURST_BYTES
    plain, _, _ = drive(stack(refresh=False), addresses, width=8)
    refreshing, _, _ = drive(stack(), addresses, width=8)
    assert 1 <= plain.activates / len(np.unique(places_of(stack(), addresses), axis=0)) < 1.01
    assert 0.85 < plain.now / refreshing.now < 0.95


def test_refresh_closes_the_rows_and_holds_up_reads():
    device = stack(1)
    hbm, _, returned = drive(device, np.zeros(10_000))
    pauses = np.diff(np.sort(returned))
    assert hbm.refreshes == hbm.now // device.refi == 5
    assert hbm.activates == 1 + hbm.refreshes
    assert pauses[pauses > 2].tolist() == [device.rtp + device.rp + device.rfc + device.rcd] * 5


def test_channels_start_their_refreshes_in_turn():
    device = stack(8)
    starts = []
    for channel in range(8):
        returned = np.sort(drive(device, np.full(2100, channel * PAIR_BYTES))[2])
        starts.append(returned[np.argmax(np.diff(returned) > device.rfc)])
    assert np.diff(starts).tolist() == [device.refresh_stagger] * 7


def test_a_read_of_a_queued_write_skips_the_banks():
    hbm, _, returned = drive(stack(), [64, 64], [True, False], width=2)
    assert returned.tolist() == [0, 1]
    assert hbm.row_hits + hbm.row_misses + hbm.row_conflicts == 1


@every_timing
def test_every_read_returns_once_and_skipping_changes_nothing(timing):
    rng = np.random.default_rng(1)
    addresses = rng.integers(0, 2 ** rng.integers(1, 20, 50_000)) * BURST_BYTES
    is_write = rng.random(len(addresses)) < 0.4
    hbm, accepted, returned = drive(stack(timing=timing), addresses, is_write, width=64)
    assert np.array_equal(returned > accepted, ~is_write)
    assert returned.max() <= hbm.now
    skipping, _, skipping_returned = drive(stack(timing=timing), addresses, is_write, width=64, skip=True)
    assert np.array_equal(returned, skipping_returned)
    assert skipping.now == hbm.now
