"""What our array does beyond its contract."""

from collections import Counter

from segfold.harness.parts.levels import read_counters
from segfold.testing.lists.array import Driver


class StrictDriver(Driver):
    def __init__(self, bench, config):
        super().__init__(bench, config)
        self.expected = Counter()

    def extend(self, r, row, segments, ends=True):
        super().extend(r, row, segments, ends)
        self.expected["macs"] += sum(map(len, segments))

    def take_piece(self, r, row, piece):
        cols = [col for delivery in row.deliveries for col in delivery.b.cols]
        assert int(piece.next_col) in (cols if piece.again else [0])
        assert int(piece.length) <= self.config.array.cols + self.config.array.scratchpad_slots
        if piece.again:
            self.expected.update(reruns=1, repeated_macs=len(cols))
        super().take_piece(r, row, piece)

    def counters(self):
        return read_counters("array", self.bench.fixture.dut)

    def run(self, *args, **kwargs):
        """Returns the counters."""
        super().run(*args, **kwargs)
        counters = self.counters()
        for name in ("macs", "repeated_macs", "reruns"):
            assert counters[name] == self.expected[name], name
        return counters
