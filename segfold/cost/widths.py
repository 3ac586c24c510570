"""The bits of what the hardware stores and moves. A run is priced without elaborating the RTL."""

from segfold.arch import transactions as t
from segfold.arch.fields import format_of
from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.arch.sizes import pointer_offset_widths
from segfold.config.schema import Config

_TAG = 24


def line(config: Config) -> int:
    return format_of(t.Line, config).bits()


def tag_set(config: Config) -> int:
    return config.cache.ways * _TAG


def element(config: Config) -> int:
    """Of A or B."""
    return format_of(t.AElement, config).bits("k", "a")


def element_line(config: Config) -> int:
    return config.line_elements * element(config)


def elements(config: Config) -> int:
    """B's part of a segment."""
    return format_of(t.Elements, config).bits("col", "value")


def a_column(config: Config) -> int:
    """A's part of a segment."""
    return format_of(t.Segment, config).bits() - format_of(t.Elements, config).bits()


def b_row(config: Config) -> int:
    return format_of(t.BRow, config).bits()


def ticket(config: Config) -> int:
    """With its scope."""
    return format_of(t.Ticket, config).bits() + format_of(t.Scope, config).bits()


def product(config: Config) -> int:
    """With its column."""
    return config.array.column_bits + config.datatype.product_bits


def entry(config: Config) -> int:
    """Of C."""
    return format_of(t.Beat, config).bits("col", "value") // config.drain_width


def pointer_frame(config: Config) -> int:
    """What the pointer buffer keeps of a burst."""
    return ELEMENT_ADDRESS_BITS + sum(pointer_offset_widths(config))
