"""The units in which memory is addressed and moved."""

WORD_BYTES = 4
# HBM2 moves no less than one burst.
BURST_BYTES = 32
# An element of A or B, or an entry of C, is two words: a column and a value.
ELEMENT_WORDS = 2
ELEMENT_BYTES = ELEMENT_WORDS * WORD_BYTES
ELEMENT_ADDRESS_BITS = 29
