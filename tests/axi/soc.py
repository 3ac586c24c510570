"""An SoC around `segfold_axi`, made of cocotbext-axi's bus models. It uses nothing of SegFold's Python.

It knows the registers' addresses from the environment, and the memory's formats from the manual.
"""

import json
import logging
import os
import random

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge, with_timeout
from cocotbext.axi import AxiBus, AxiLiteBus, AxiLiteMaster, AxiRam, AxiResp
from scipy import sparse

BUSY, DONE, C_FULL, BAD_JOB, READ_ERROR, WRITE_ERROR, ABORTED = (1 << bit for bit in range(7))
START, ABORT = 1, 2
TILES = 1
# Above 4 GiB, and so near the end of its window that high address bits are set.
BASE, SIZE = 0x5_FF00_0000, 1 << 23


class Memory:
    """What the AxiRams share. An access that it refuses is answered with SLVERR."""

    def __init__(self):
        self.bytes = np.zeros(SIZE, np.uint8)
        self.unreadable, self.writable = range(0), range(0)

    def __len__(self):
        return 1 << 40

    def __getitem__(self, span):
        if not BASE <= span.start < BASE + SIZE or span.start in self.unreadable:
            raise IndexError(span)
        return self.bytes[span.start - BASE : span.stop - BASE].tobytes()

    def __setitem__(self, span, data):
        if span.start not in self.writable:
            raise IndexError(span)
        self.bytes[span.start - BASE : span.stop - BASE] = np.frombuffer(bytes(data), np.uint8)

    def words(self, address, size):
        return self.bytes[address - BASE : address - BASE + size].view("<u4")


def pauses(dice):
    """Spells in which a channel is free, slow or shut."""
    while True:
        chance = dice.choice([0, 0, 0.3, 0.7, 1])
        yield from (dice.random() < chance for _ in range(dice.randint(1, 24)))


def channels(model):
    write, read = model.write_if, model.read_if
    return write.aw_channel, write.w_channel, write.b_channel, read.ar_channel, read.r_channel


class Soc:
    def __init__(self, dut):
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        self.dut, self.memory, self.addresses = dut, Memory(), json.loads(os.environ["REGISTERS"])
        self.cpu = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.reset)
        self.masters = [f"m{n}_axi" for n in range(4) if hasattr(dut, f"m{n}_axi_arvalid")]
        self.rams = [
            AxiRam(AxiBus.from_prefix(dut, name), dut.clk, dut.reset, mem=self.memory)
            for name in self.masters
        ]

    async def power_up(self, seed=None):
        """With a seed, every channel pauses at random."""
        self.dut.reset.value = 1
        cocotb.start_soon(Clock(self.dut.clk, 1, "ns").start(start_high=False))
        await self.reset()
        if seed is not None:
            dice = random.Random(seed)
            for channel in (channel for model in (self.cpu, *self.rams) for channel in channels(model)):
                channel.set_pause_generator(pauses(random.Random(dice.random())))
        self.line, self.is_int8 = await self.read("CACHE_LINE"), await self.read("DTYPE")
        return self

    async def reset(self):
        self.dut.reset.value = 1
        for _ in range(3):
            await RisingEdge(self.dut.clk)
            valids = [f"{name}_{channel}valid" for name in self.masters for channel in ("ar", "aw", "w")]
            assert not any(
                getattr(self.dut, name).value for name in (*valids, "s_axil_rvalid", "s_axil_bvalid")
            )
        self.dut.reset.value = 0
        await ClockCycles(self.dut.clk, 1)

    async def read(self, name, size=4):
        answer = await self.cpu.read(self.addresses[name], size)
        assert answer.resp == AxiResp.OKAY
        return int.from_bytes(answer.data, "little")

    async def write(self, name, value, expected=AxiResp.OKAY):
        assert (await self.cpu.write(self.addresses[name], value.to_bytes(4, "little"))).resp == expected

    def place(self, address, words):
        """Return the address of the next free line."""
        self.memory.words(address, 4 * len(words))[:] = words
        return address + -(-4 * len(words) // self.line) * self.line

    def lay_out(self, a, b, c_bytes=1 << 20):
        """A job for CSR arrays. It begins just below a 4 KiB boundary, and only C's buffer can be written."""
        job, at = {"ADDRESS_HIGH": BASE >> 32, "LONG_ROW": 0, "PANELS": 1}, BASE + 4096 - self.line
        for name, matrix in (("A", a), ("B", b)):
            values = (
                matrix.data.astype("i1").view("u1") if self.is_int8 else matrix.data.astype("<f4").view("<u4")
            )
            job[f"{name}_ROWS"], job[f"{name}_POINTERS"] = matrix.shape[0], at % 2**32
            at = self.place(at, matrix.indptr)
            job[f"{name}_ELEMENTS"] = at % 2**32
            at = self.place(at, np.stack([matrix.indices, values], axis=1).ravel())
        self.memory.writable = range(at, at + c_bytes)
        self.memory.words(at, c_bytes)[:] = 0xDEAD_BEEF
        return job | {"C_BASE": at % 2**32, "C_BYTES": c_bytes}

    async def start(self, job):
        for name, value in (job | {"IRQ_ENABLE": 1, "CONTROL": START}).items():
            await self.write(name, value)

    async def finish(self):
        """Wait for the interrupt, and return the status."""
        if not self.dut.irq.value:
            await with_timeout(RisingEdge(self.dut.irq), 100, "us")
        assert all(
            channel.idle() for ram in self.rams for channel in (ram.write_if.b_channel, ram.read_if.r_channel)
        )
        status = await self.read("STATUS")
        await self.write("IRQ_PENDING", 1)
        assert not self.dut.irq.value
        return status

    async def read_c(self, shape):
        buffer, table_bytes = self.memory.writable, await self.read("TABLE_BYTES")
        lines = self.memory.words(buffer.stop - table_bytes, table_bytes).reshape(-1, self.line // 4)
        rows, starts, lengths = lines[:, : self.line // 12 * 3].reshape(-1, 3).T.astype(int)
        entries = self.memory.words(buffer.start, await self.read("PAGE_BYTES")).reshape(-1, 2)
        places = [
            place
            for start, length in zip(starts, lengths, strict=True)
            for place in range(start, start + length)
        ]
        cols, values = entries[places].T.copy()
        return sparse.coo_array(
            (values.view("<i4" if self.is_int8 else "<f4"), (np.repeat(rows, lengths), cols)), shape
        )

    async def multiply(self, a, b, **registers):
        """Run a job, and check C against SciPy. The values must be small integers, so that sums are exact."""
        await self.start(self.lay_out(a, b) | registers)
        assert await self.finish() == DONE
        c, products = await self.read_c((a.shape[0], b.shape[1])), (a != 0).astype(int) @ (b != 0).astype(int)
        assert (c.tocsr() != a @ b).nnz == 0
        assert c.nnz == products.nnz
        assert await self.read("COUNT_ARRAY_MACS", 8) == products.sum()
