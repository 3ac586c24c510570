"""The bits of what the hardware stores and moves. A run is priced without elaborating the RTL."""

from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.config.schema import Config

WORD = 32
_TAG = 24


def line(config: Config) -> int:
    return 8 * config.cache.line


def tag_set(config: Config) -> int:
    return config.cache.ways * _TAG


def element(config: Config) -> int:
    """Of A or B."""
    return config.array.column_bits + config.value_bits


def element_line(config: Config) -> int:
    return config.line_elements * element(config)


def elements(config: Config) -> int:
    """B's part of a segment."""
    return config.segment_length * element(config)


def a_column(config: Config) -> int:
    """A's part of a segment."""
    return config.array.rows * (config.value_bits + 2)


def b_row(config: Config) -> int:
    return 2 + config.value_bits + ELEMENT_ADDRESS_BITS + config.stop_bits


def ticket(config: Config) -> int:
    """With its scope."""
    return WORD + 2 * ELEMENT_ADDRESS_BITS + 2 * config.array.column_bits + 1


def product(config: Config) -> int:
    """With its column."""
    return config.array.column_bits + (WORD if config.dtype == "fp32" else 16)


def entry(config: Config) -> int:
    """Of C."""
    return config.array.column_bits + WORD
