"""The formats of the memory image, which the host writes and every level reads. See docs/memory-image.md."""

WORD_BYTES = 4
WORD_MASK = 0xFFFF_FFFF
IMAGE_BYTES = 1 << 32
# Enough for the shortest line, which is one burst.
LINE_ADDRESS_BITS = 27
LINE_ADDRESS_MASK = (1 << LINE_ADDRESS_BITS) - 1
# HBM2 moves no less than one burst.
BURST_BYTES = 32
BURST_WORDS = BURST_BYTES // WORD_BYTES

# An element of A or B, or an entry of C, is two words: a column and a value.
ELEMENT_WORDS = 2
ELEMENT_BYTES = ELEMENT_WORDS * WORD_BYTES
ELEMENT_ADDRESS_BITS = 29
ELEMENT_ADDRESS_MASK = (1 << ELEMENT_ADDRESS_BITS) - 1
# The B loader's ranking knows a row of B by this many low bits of the address at which it stops.
ROW_NAME_BITS = 12

# C's table has three words for each piece: its row, its start and its length. None crosses a line.
TABLE_WORDS = 3
# A PE row takes room in C's buffer this much at a time, or more for a longer piece.
PAGE_BYTES = 2048
