"""Print the table of bandwidths in docs/hbm2.md."""

import numpy as np

from segfold.memory.hbm2 import stack
from tests.memory.test_hbm2 import mixed_traffic, share_of_peak

STREAM = np.arange(2**17)
TRAFFIC = {
    "Sequential reads": (False, STREAM, False),
    "Sequential writes": (False, STREAM, True),
    "Sequential reads, with refresh": (True, STREAM, False),
    "Mix": (False, *mixed_traffic(123_457 * np.arange(5))),
    "Mix, streams 16 MiB apart": (False, *mixed_traffic(2**17 * np.arange(5))),
    "Random reads": (False, np.random.default_rng(0).integers(2**20, size=30_000), False),
}

if __name__ == "__main__":
    print("| Traffic | `authors` | `current` |\n| --- | --- | --- |")
    for name, (refresh, lines, is_write) in TRAFFIC.items():
        shares = (share_of_peak(stack(8, refresh, t), lines, is_write) for t in ("authors", "current"))
        print(f"| {name} |", *(f"{share:.0%} |" for share in shares))
