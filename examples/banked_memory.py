"""A memory of your own in place of HBM2: a few banks, each of which serves one access at a time.

python banked_memory.py
segfold run stencil:40x40 --component dram=banked_memory:BankedMemory
"""

import segfold


class BankedMemory(segfold.MemoryModel):
    BANKS, LATENCY, BYTES_PER_CYCLE = 8, 40, 16
    counters = ("conflicts",)

    def __init__(self, config):
        super().__init__(config)
        self.free_at = [0] * self.BANKS

    def read(self, access):
        bank = access.address // self.config.cache.line % self.BANKS
        start = max(access.cycle, self.free_at[bank])
        self.conflicts += start > access.cycle
        self.free_at[bank] = start + access.size // self.BYTES_PER_CYCLE
        return self.free_at[bank] + self.LATENCY - access.cycle

    write = read


if __name__ == "__main__":
    print("HBM2:", segfold.simulate("stencil:40x40").stats.cycles, "cycles")
    stats = segfold.simulate("stencil:40x40", components={"dram": BankedMemory}).stats
    print(f"Banked: {stats.cycles} cycles, {stats.counters['dram']['conflicts']} conflicts")
