"""The formats of the memory image, which the host writes and every level reads. See docs/memory-image.md."""

WORD_BYTES = 4
WORD_MASK = 0xFFFF_FFFF
IMAGE_BYTES = 1 << 32
LINE_ADDRESS_BITS = 27
# HBM2 moves no less than one burst.
BURST_BYTES = 32

# An element of B or an entry of C is two words: a column and a value.
ELEMENT_WORDS = 2
ELEMENT_BYTES = ELEMENT_WORDS * WORD_BYTES
ELEMENT_ADDRESS_BITS = 29

# The hardware sees the low bits of a column, so no tile may cross a multiple of 2**COLUMN_BITS.
COLUMN_BITS = 16
COLUMN_MASK = (1 << COLUMN_BITS) - 1

# A column record of A: a header word, the address of its slice of B, mask words, then its values.
RECORD_FIXED_WORDS = 2
B_COUNT_BITS = 10
B_COUNT_MASK = (1 << B_COUNT_BITS) - 1
RECORD_SIZE_SHIFT = 16
RECORD_SIZE_MASK = 0xFF
ENDS_LINE_SHIFT = 31
# A mask word covers 16 PE rows: `rows` in its low half and `last` in its high half.
ROWS_PER_MASK_WORD = 16
HALF_WORD_MASK = 0xFFFF

# A record with an empty slice of B carries fold commands in place of values: a kind, then a number of PEs.
# With its `last` bit set, a command ends the loan that it would otherwise begin.
FOLD_KIND_BITS = 2
FOLD_KIND_MASK = (1 << FOLD_KIND_BITS) - 1
# The bits of a kind: the other row of the loan is the one below, and this row is the lender.
FOLD_BELOW = 1
FOLD_LENDS = 2

# The column word of a C entry also says where the entry came from.
C_PE_ROW_SHIFT = 16
C_PE_ROW_MASK = 0xFF
C_LAST_SHIFT = 30
C_VALID_SHIFT = 31
