"""The HBM2 devices that can be simulated: their organisations and timings."""

from dataclasses import dataclass, replace

from segfold.memory.units import BURST_BYTES

_RREFD = 8


@dataclass(frozen=True)
class Organisation:
    """A device. Timings are in cycles of 1 ns, go by their JEDEC names and default to the authors'."""

    channels: int
    burst_bytes: int
    burst_cycles: int
    refresh: bool
    refresh_stagger: int = 0
    """Cycles between one channel's refresh and the next channel's."""
    stream_groups: int = 1
    """The bank groups of a channel that a stream takes in turn. 1 is Ramulator's order RoBaRaCoCh."""
    cl: int = 7
    cwl: int = 2
    rcd: int = 7
    """From ACT to RD; `rcd_wr` is from ACT to WR."""
    rcd_wr: int = 7
    rp: int = 7
    ras: int = 17
    rc: int = 19
    wr: int = 8
    rtp: int = 3
    ccd_s: int = 1
    ccd_l: int = 2
    rrd_s: int = 2
    rrd_l: int = 3
    wtr_s: int = 3
    wtr_l: int = 4
    faw: int = 15
    rfc: int = 350
    refi: int = 3900


ARTIFACT = Organisation(channels=1, burst_bytes=16, burst_cycles=4, refresh=False)
"""The device as the SegFold authors' artifact sets up Ramulator 2."""


def _with_current_timing(device: Organisation) -> Organisation:
    """The timings of Ramulator's preset HBM2_2000Mbps, at commit c5b1c3a. They take more banks to hide."""
    return replace(
        device,
        stream_groups=8,
        cl=14,
        cwl=5,
        rcd=14,
        rcd_wr=12,
        rp=14,
        ras=34,
        rc=48,
        wr=16,
        rtp=5,
        ccd_s=2,
        ccd_l=4,
        rrd_s=4,
        rrd_l=4,
        wtr_s=6,
        wtr_l=8,
        faw=15,
    )


def stack(channels: int = 8, refresh: bool = True, timing: str = "authors") -> Organisation:
    """One stack, whose channels carry 32 bytes a cycle each. `timing` is a value of `dram.timing`.

    Channels start their refreshes nRREFD apart. Spread over all of nREFI, some channel would be refreshing
    for 72% of the time, and a stream that crosses all channels would get a third of its bandwidth.
    """
    device = Organisation(
        channels=channels,
        burst_bytes=BURST_BYTES,
        burst_cycles=2,
        refresh=refresh,
        refresh_stagger=_RREFD,
        stream_groups=4,
    )
    return {"authors": device, "current": _with_current_timing(device)}[timing]
