"""The bits of what the hardware stores and moves. A design is priced without elaborating its RTL."""

from segfold.arch import transactions as t
from segfold.arch.fields import format_of
from segfold.arch.layout import BURST_WORDS, ELEMENT_ADDRESS_BITS, LINE_ADDRESS_BITS, bits_for
from segfold.arch.sizes import pointer_offset_widths, pointer_tag_group
from segfold.config.schema import Config


def line(config: Config) -> int:
    return format_of(t.Line, config).bits()


def tag(config: Config) -> int:
    """The set gives as many bits of a line's address as there are factors of two in the number of sets."""
    sets = config.cache.sets
    return LINE_ADDRESS_BITS + 1 - (sets & -sets).bit_length()


def set_use(config: Config) -> int:
    """A valid bit and an age for each way."""
    return config.cache.ways * (1 + bits_for(config.cache.ways - 1))


def tag_set(config: Config) -> int:
    return config.cache.ways * tag(config) + set_use(config)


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


def pointer_tags(config: Config) -> int:
    """A word of the pointer buffer's tags, each with a valid bit."""
    tag_bits = max(1, config.array.column_bits + 2 - (config.pointer_frames * BURST_WORDS).bit_length())
    return pointer_tag_group(config) * (1 + tag_bits)
