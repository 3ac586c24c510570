"""Prints a digest of every message and counter of seeded products on the whole design.

The arguments are the components to run at RTL. The others are at CL, so a sound model gives the same digests
whatever the arguments. The configurations are none of those that the component tests use.
"""

import hashlib
import sys
from collections.abc import Iterator
from typing import Any

from segfold.arch.ports import LINKS
from segfold.config import load_config
from segfold.harness.designs.mixed import MixedDesign
from segfold.harness.parts.choice import choose_parts
from segfold.host import build_job
from segfold.matrices import load_matrix, prepare

# Enough for each product to end, and to begin again.
CYCLES = 420
_COMMON = {"cache.pointer_size": 1024, "dram.model": "fixed", "array.scratchpad_banks": 2}
PRODUCTS: dict[str, dict[str, Any]] = {
    "powerlaw:20,degree=4,seed=2": {
        "array": {"rows": 3, "cols": 5, "fifo_depth": 3, "scratchpad_depth": 20, "drain_width": 4},
        "controller": {"window": 5, "lookahead": 10},
        "multicast": {"width": 3, "row_queue_depth": 2},
        "cache": {"size": 1920, "ways": 5, "line": 64, "banks": 2},
        "dram": {"model": "hbm2", "channels": 2, "outstanding": 11},
    },
    "random:9x20,density=0.3,seed=2": {
        "dtype": "int8",
        "array": {"rows": 2, "cols": 2, "scratchpad_depth": 6, "column_bits": 11, "drain_width": 2},
        "controller": {"window": 3, "lookahead": 5, "k_order": "fixed"},
        "multicast": {"width": 2, "row_queue_depth": 5},
        "cache": {"size": 512, "ways": 4, "line": 32, "banks": 2},
        "dram": {"latency": 2, "write_ports": 1},
    },
}


def digests(at_rtl: list[str]) -> Iterator[str]:
    for matrix, keys in PRODUCTS.items():
        config = load_config(load_config(_COMMON), keys)
        image = build_job(prepare(load_matrix(matrix), dtype=config.dtype), config)
        design = MixedDesign(image, config, choose_parts("cl", dict.fromkeys(at_rtl, "rtl")))
        digest = hashlib.sha256()
        while design.cycle < CYCLES:
            if design.advance(0):
                design.offer(image.job)
            moved = [(link.name, *rest) for link, *rest in design.transfers(list(LINKS))]
            digest.update(repr((moved, design.counts())).encode())
        yield digest.hexdigest()


if __name__ == "__main__":
    print(*digests(sys.argv[1:]))
