"""A DRAM simulator that is ticked, in place of HBM2, under SegFold and under Spada.

python queued_dram.py
segfold compare stencil:40x40 --component dram=queued_dram:QueuedDram
"""

from collections import defaultdict, deque

import segfold


class Simulator:
    """Stands for a library such as DRAMsim3 or Ramulator: it takes addresses, is ticked, and calls back."""

    BANKS, QUEUE, ROW_BYTES, HIT_CYCLES, MISS_CYCLES = 16, 8, 2048, 4, 24

    def __init__(self, on_done):
        self.on_done, self.row_misses = on_done, 0
        self.queues = [deque() for _ in range(self.BANKS)]
        self.open_row, self.busy_for = [None] * self.BANKS, [0] * self.BANKS

    def add_transaction(self, address, is_write):
        queue = self.queues[address // 64 % self.BANKS]
        if has_room := len(queue) < self.QUEUE:
            queue.append((address, is_write))
        return has_room

    def clock_tick(self):
        for bank, queue in enumerate(self.queues):
            if self.busy_for[bank]:
                self.busy_for[bank] -= 1
                if not self.busy_for[bank]:
                    self.on_done(*queue.popleft())
            if queue and not self.busy_for[bank]:
                row = queue[0][0] // (self.ROW_BYTES * self.BANKS)
                self.row_misses += row != self.open_row[bank]
                self.busy_for[bank] = self.HIT_CYCLES if row == self.open_row[bank] else self.MISS_CYCLES
                self.open_row[bank] = row


class QueuedDram(segfold.TickedMemory):
    """The wrapper, which is all that a real simulator needs."""

    request_bytes = 64
    counters = ("refusals", "row_misses")

    def __init__(self, config):
        super().__init__(config)
        self.simulator = Simulator(self.on_done)
        self.waiting, self.done = defaultdict(deque), []

    def offer(self, request):
        if taken := self.simulator.add_transaction(request.address, request.is_write):
            self.waiting[request.address, request.is_write].append(request)
        self.refusals += not taken
        return taken

    def on_done(self, address, is_write):
        self.done.append(self.waiting[address, is_write].popleft())

    def tick(self):
        self.done = []
        self.simulator.clock_tick()
        self.row_misses = self.simulator.row_misses
        return self.done


if __name__ == "__main__":
    for arch in ("segfold", "spada"):
        hbm2 = segfold.simulate("stencil:40x40", arch=arch).stats
        own = segfold.simulate("stencil:40x40", arch=arch, components={"dram": QueuedDram}).stats
        refusals = own.counters["dram"]["refusals"]
        print(f"{arch}: {hbm2.cycles} cycles on HBM2, and {own.cycles} here, with {refusals} refusals")
