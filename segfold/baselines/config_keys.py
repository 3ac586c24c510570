"""The config keys that each baseline reads. No other key can change its result."""

from typing import Any

from segfold.config import Config
from segfold.config.keys import KEYS

_MEMORY = (
    *("dtype", "cache.line"),
    *("dram.model", "dram.channels", "dram.refresh", "dram.timing", "dram.latency", "dram.accounting"),
)
# A baseline's cache is as large as SegFold's cache, pointer buffer and scratchpads together.
_CACHE_SIZE = (
    *("cache.size", "cache.pointer_size", "array.rows", "array.column_bits", "array.segment_bc"),
    *("array.scratchpad_depth", "array.scratchpad_banks"),
)


def keys_read(baseline: str, follows_array: bool = False) -> frozenset[str]:
    # Spada's cache holds whole rows, and has no sets.
    ways = () if baseline == "spada" else ("cache.ways",)
    multipliers = ("baseline.follow_array", *("array.cols",) * follows_array)
    return frozenset((*_MEMORY, *_CACHE_SIZE, *ways, *multipliers))


def values_read(baseline: str, config: Config) -> dict[str, Any]:
    keys = keys_read(baseline, config.baseline.follow_array)
    return {key: KEYS[key].value_in(config) for key in sorted(keys)}
