"""What cocotb runs on a small design, with random pauses on every channel."""

import json
import os

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiResp
from scipy import sparse

from tests.axi.soc import (
    ABORT,
    ABORTED,
    BAD_JOB,
    BASE,
    BUSY,
    C_FULL,
    DONE,
    READ_ERROR,
    START,
    TILES,
    WRITE_ERROR,
    Soc,
)

# A design that hangs the bus then fails, and does not run for ever.
test = cocotb.test(timeout_time=200, timeout_unit="us")
# From the AXI specification, with our widths of an ID and an address.
ADDRESS_CHANNEL = {"id": 1, "addr": 64, "len": 8, "size": 3, "burst": 2, "lock": 1, "cache": 4, "prot": 3}
MASTER = {f"{channel}{name}": bits for channel in ("ar", "aw") for name, bits in ADDRESS_CHANNEL.items()}
MASTER |= {"rid": 1, "rresp": 2, "rlast": 1, "wlast": 1, "bid": 1, "bresp": 2, "arvalid": 1, "arready": 1}
SLAVE = {"awaddr": 12, "araddr": 12, "awprot": 3, "arprot": 3, "wdata": 32, "rdata": 32, "wstrb": 4}
SLAVE |= {"bresp": 2, "rresp": 2}


def operands(seed, m=10, k=12, n=14, density=0.25):
    dice = np.random.default_rng(seed)
    shapes = (m, k), (k, n)
    return [
        sparse.csr_array(dice.integers(-128, 128, shape) * (dice.random(shape) < density)) for shape in shapes
    ]


@test
async def jobs_follow_each_other(dut):
    soc = await Soc(dut).power_up(seed=1)
    # The second outgrows the scratchpads, and the third is empty.
    for seed, sizes in enumerate([(24, 20, 16, 0.2), (5, 6, 60, 0.4), (3, 3, 3, 0), (1, 1, 1, 1)]):
        await soc.multiply(*operands(seed, *sizes))


@test
async def a_job_runs_in_tiles_only_if_dealing_was_written_for_it(dut):
    soc, multicasts = await Soc(dut).power_up(), []
    # The core takes this LONG_ROW for tiles, and software that does not know of them may write it.
    for job in ({"DEALING": TILES}, {}, {"LONG_ROW": 1 << 31}, {"LONG_ROW": 3, "DEALING": TILES}):
        await soc.multiply(*operands(8, m=16, k=8, n=3, density=0.6), **job)
        multicasts.append(await soc.read("COUNT_WINDOW_MULTICASTS", 8))
    assert multicasts[0] == multicasts[3] < min(multicasts[1:3]), multicasts


@test
@cocotb.parametrize(array=["A_POINTERS", "A_ELEMENTS", "B_POINTERS", "B_ELEMENTS"])
async def a_read_error_ends_the_job_and_the_next_runs(dut, array):
    soc = await Soc(dut).power_up(seed=array)
    job = soc.lay_out(*operands(1))
    first = BASE >> 32 << 32 | job[array]
    # One beat of a burst fails, which on a narrow bus is not the last.
    soc.memory.unreadable = range(first // 64 * 64, first + 1)
    await soc.start(job)
    assert await soc.finish() == DONE | READ_ERROR
    soc.memory.unreadable = range(0)
    await soc.multiply(*operands(2, m=4))


@test
async def a_write_error_on_the_last_line_shows_and_the_next_job_runs(dut):
    soc = await Soc(dut).power_up(seed=2)
    job = soc.lay_out(*operands(1, m=1))
    soc.memory.writable = soc.memory.writable[: -soc.line]
    await soc.start(job)
    assert await soc.finish() == DONE | WRITE_ERROR
    await soc.multiply(*operands(2, m=4))


@test
async def done_waits_for_the_last_write_response(dut):
    soc = await Soc(dut).power_up()
    for ram in soc.rams:
        ram.write_if.b_channel.pause, ram.write_if.b_channel.queue_occupancy_limit = True, -1
    await soc.start(soc.lay_out(*operands(3, m=4)))
    while not await soc.read("TABLE_BYTES"):
        await ClockCycles(dut.clk, 50)
    for ram in soc.rams[1:]:
        ram.write_if.b_channel.pause = False
    await ClockCycles(dut.clk, 100)
    assert (await soc.read("STATUS"), dut.irq.value) == (BUSY, 0)
    soc.rams[0].write_if.b_channel.pause = False
    assert await soc.finish() == DONE


@test
async def many_reads_are_in_flight_and_an_abort_waits_for_them(dut):
    soc = await Soc(dut).power_up()
    reads = soc.rams[0].read_if
    reads.r_channel.queue_occupancy_limit = -1
    await soc.start(soc.lay_out(*operands(4, m=6, k=200, density=0.2)))
    while not reads.ar_channel.bus.arvalid.value or int(reads.ar_channel.bus.araddr.value) < BASE + 4096 + 64:
        await RisingEdge(dut.clk)
    reads.r_channel.pause = True
    await ClockCycles(dut.clk, 100)
    assert reads.r_channel.count() * len(dut.m0_axi_rdata) // 8 >= 16 * soc.line
    await soc.write("A_ROWS", 1, AxiResp.SLVERR)
    await soc.write("CONTROL", START, AxiResp.SLVERR)
    await soc.write("CONTROL", ABORT)
    await ClockCycles(dut.clk, 50)
    assert await soc.read("STATUS") == BUSY | ABORTED
    reads.r_channel.pause = False
    assert await soc.finish() == DONE | ABORTED
    await soc.multiply(*operands(2, m=4))


@test
@cocotb.parametrize(valid=["m2_axi_rvalid", "m0_axi_wvalid"])
async def a_reset_in_mid_job_is_followed_by_a_right_one(dut, valid):
    soc = await Soc(dut).power_up(seed=valid)
    await soc.start(soc.lay_out(*operands(5)))
    await RisingEdge(getattr(dut, valid))
    await ClockCycles(dut.clk, 1)
    await soc.reset()
    for name in ("STATUS", "A_ROWS", "IRQ_ENABLE", "IRQ_PENDING", "CYCLES", "CONTROL"):
        assert (await soc.read(name), dut.irq.value) == (0, 0), name
    await soc.multiply(*operands(6, m=4))


@test
async def a_full_buffer_and_a_bad_job_each_have_their_status(dut):
    soc = await Soc(dut).power_up(seed=3)
    await soc.start(soc.lay_out(*operands(7), c_bytes=2048 + soc.line))
    assert await soc.finish() == DONE | C_FULL

    job, columns = soc.lay_out(*operands(7)), 1 << await soc.read("ARRAY_COLUMN_BITS")
    soc.memory.unreadable, last_line = range(1 << 40), 2**32 - soc.line
    await soc.start(job | {"PANELS": 0})
    assert await soc.finish() == DONE | BAD_JOB
    assert [await soc.read(name) for name in ("PAGE_BYTES", "TABLE_BYTES")] == [0, 0]
    faults = [
        {name: job[name] + soc.line // 2}
        for name in job
        if name.endswith(("POINTERS", "ELEMENTS", "BASE", "BYTES"))
    ]
    faults += [
        {"C_BYTES": last_line - job["C_BASE"] + soc.line},
        {"C_BYTES": last_line},
        {"A_ROWS": (last_line - job["A_POINTERS"]) // 4},
        {"A_ROWS": 2**32 - 1},
        {"B_ROWS": 2**31, "PANELS": 2**31},
        {"B_ROWS": min(columns, (last_line - job["B_POINTERS"]) // 4) // 5 + 1, "PANELS": 5},
    ]
    await soc.write("PANELS", 1)
    for fault in faults:
        await soc.start(fault)
        assert await soc.finish() == DONE | BAD_JOB, fault
        for name in fault:
            await soc.write(name, job[name])
    for dealing in (2, TILES | 1 << 31):
        await soc.start({"DEALING": dealing})
        assert await soc.finish() == DONE | BAD_JOB, dealing
    soc.memory.unreadable = range(0)
    await soc.multiply(*operands(2, m=4))


@test
async def the_registers_behave(dut):
    soc = await Soc(dut).power_up(seed=4)
    for name, value in json.loads(os.environ["BUILT_WITH"]).items():
        assert await soc.read(name) == value, name
    await soc.write("LONG_ROW", 0x1122_3344)
    await soc.cpu.write(soc.addresses["LONG_ROW"] + 1, b"\xaa\xbb")
    assert await soc.read("LONG_ROW") == 0x11BB_AA44
    await soc.write("STATUS", 1, AxiResp.SLVERR)
    for unmapped in (0x03C, 0xFFC, soc.addresses["DEALING"] + 4):
        assert (
            (await soc.cpu.read(unmapped, 4)).resp
            == (await soc.cpu.write(unmapped, b"1")).resp
            == AxiResp.SLVERR
        )

    await soc.write("CONTROL", START)
    await ClockCycles(dut.clk, 20)
    assert (await soc.read("STATUS"), await soc.read("IRQ_PENDING"), dut.irq.value) == (DONE | BAD_JOB, 1, 0)
    assert 0 < await soc.read("CYCLES", 8) < 10
    await soc.write("IRQ_ENABLE", 1)
    # Neither another register, another byte nor a 0 touches the interrupt.
    await soc.write("LONG_ROW", 0)
    await soc.write("A_ROWS", 3)
    await soc.write("IRQ_PENDING", 2)
    await soc.cpu.write(soc.addresses["IRQ_ENABLE"] + 1, b"\0")
    assert (await soc.read("IRQ_ENABLE"), await soc.read("IRQ_PENDING"), dut.irq.value) == (1, 1, 1)
    await soc.write("CONTROL", ABORT)
    assert await soc.finish() == DONE | BAD_JOB


@test
async def the_ports_have_their_widths_and_attributes(dut):
    soc = await Soc(dut).power_up()
    assert {name: len(getattr(dut, f"s_axil_{name}")) for name in SLAVE} == SLAVE
    for master in soc.masters:
        assert {name: len(getattr(dut, f"{master}_{name}")) for name in MASTER} == MASTER
    for channel in ("ar", "aw"):
        attributes = {"id": 0, "burst": 1, "lock": 0, "cache": 0b0010, "prot": 0b010}
        assert {name: int(getattr(dut, f"m0_axi_{channel}{name}").value) for name in attributes} == attributes
