"""The formats of the memory image, which the host writes and every level reads. See docs/memory-image.md."""

from segfold.memory import units

WORD_BYTES, BURST_BYTES, ELEMENT_BYTES = units.WORD_BYTES, units.BURST_BYTES, units.ELEMENT_BYTES
ELEMENT_WORDS, ELEMENT_ADDRESS_BITS = units.ELEMENT_WORDS, units.ELEMENT_ADDRESS_BITS

WORD_BITS = 8 * WORD_BYTES
WORD_MASK = (1 << WORD_BITS) - 1
BURST_WORDS = BURST_BYTES // WORD_BYTES
IMAGE_BYTES = 1 << 32
# Enough for the shortest line, which is one burst.
LINE_ADDRESS_BITS = 27
LINE_ADDRESS_MASK = (1 << LINE_ADDRESS_BITS) - 1
ELEMENT_ADDRESS_MASK = (1 << ELEMENT_ADDRESS_BITS) - 1

# C's table has three words for each piece: its row, its start and its length. None crosses a line.
TABLE_WORDS = 3
# A PE row takes room in C's buffer this much at a time, or more for a longer piece.
PAGE_BYTES = 2048


def bits_for(largest: int) -> int:
    """The width of a field that holds 0 to `largest`."""
    return max(1, largest.bit_length())
