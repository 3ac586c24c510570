"""What cocotb runs on the 16 x 16 design: one real matrix, without pauses and then with them."""

import json
import os
from pathlib import Path

import cocotb
from cocotb.triggers import RisingEdge
from scipy import sparse

from tests.axi.soc import Soc


async def read_latency(dut):
    """The cycles from the first address on a master to its data."""
    cycles = 0
    while not (dut.m0_axi_arvalid.value and dut.m0_axi_arready.value):
        await RisingEdge(dut.clk)
    while not dut.m0_axi_rvalid.value:
        await RisingEdge(dut.clk)
        cycles += 1
    return cycles


@cocotb.test()
@cocotb.parametrize(seed=[None, 1])
async def a_times_its_transpose(dut, seed):
    soc, a = await Soc(dut).power_up(seed), sparse.load_npz(os.environ["MATRIX"])
    latency = cocotb.start_soon(read_latency(dut))
    await soc.multiply(a, a.T.tocsr())
    if seed is None:
        Path("measured.json").write_text(json.dumps([await soc.read("CYCLES", 8), await latency]))
