"""The sizes and rules of the hardware that have no configuration key, the same at every level."""

from segfold.arch.layout import BURST_BYTES, BURST_WORDS, ELEMENT_ADDRESS_BITS
from segfold.arch.ports import QUEUE_DEPTH
from segfold.config.schema import ArrayConfig, Config

# Two virtual rows overlap in a PE row: one takes segments while the one before settles and drains.
CONTEXTS = 2
# A PE hears from the one on its left or, while it is lent, from beyond.
SIDES = 2

# The A loader's buffers: lines of row pointers, lines of elements read ahead, and lines in each cursor.
POINTER_LINES = 8
STREAM_LINES = 64
CURSOR_LINES = 4
# Its reads in flight, and the steps of its walk that can wait for their lines.
A_READS = 64
WALK_STEPS = 128
# Virtual rows between being dealt and being retired. The queue of reruns can hold them all.
ROWS_IN_FLIGHT = 512

# Batches of lookups between the pointer buffer's tags and its data. One enters and one leaves a cycle, so
# once full the queue stays full. A PE row's queue of answers must cover that delay.
POINTER_BATCHES = 64

# The B loader's lookahead shrinks to this while the window is full.
LEAST_LOOKAHEAD = 8
# It serves the PE row with the fewest segments in flight, counted in twos, or in eights for a long row of A.
LOAD_SHIFT = 1
URGENT_LOAD_SHIFT = 3
# With more segments than this to go, one that would lie in two lines stops at the end of the first.
ALIGNED_SEGMENTS = 3
# A tile waits this many cycles for a further PE row to begin, unless a later tile shows that none will.
TILE_PATIENCE = 31
# And this many for one that has begun, so that no A loader or pointer buffer can hang it.
TILE_TIMEOUT = 255

# Misses that can wait for DRAM, per lane of the cache, for elements or for pointers.
MISSES_PER_LANE = 4
# Gathers of pointers whose lanes go on independently. A lane's queue of answers is deeper than this, so an
# answer that is not wanted yet cannot hold up one that is.
OPEN_GATHERS = 5
# Waves of lookups of pointers between its tags and its data: two for each batch of the pointer buffer.
WAVES = 2 * POINTER_BATCHES
# Pointers earn their room in a full cache by hitting at half the peak rate of their own port to DRAM. The
# cache declines them once they are this many cycles behind that rate, about the time to fill it.
CYCLES_PER_POINTER_HIT = 2
POINTER_SHORTFALL = 16383

# Slots that an element may try in a bank of the scratchpad.
PROBES = 16
# A deeper bank is built of several SRAMs. It still looks at one slot a cycle, but clears them side by side.
BANK_SRAM_WORDS = 512

# A write port holds lines of C back, and all ports send theirs once one of them has this many.
HELD_LINES = 64
RELEASED_LINES = 32

# In flight on each AXI master: reads, each with room for its data, and writes that wait for a response.
AXI_READS = 64
AXI_WRITES = 255


def pointer_offset_widths(config: Config) -> list[int]:
    """A frame's later pointers are offsets from its first. A row of B has at most one element a column."""
    spans = (place << config.array.column_bits for place in range(1, BURST_WORDS))
    return [min(span.bit_length(), ELEMENT_ADDRESS_BITS) for span in spans]


def pointer_tag_group(config: Config) -> int:
    """Tags in a word of a bank of the pointer buffer: up to 8, if that leaves a small macro's 64 words."""
    return min(8, max(1, config.pointer_frames // config.pointer_banks // 64))


def miss_limit(config: Config) -> int:
    """The misses and lookups under way that leave room for all lanes to miss in two more cycles."""
    return (MISSES_PER_LANE - 2) * (config.cache_lanes + config.pointer_lanes)


def burst_sources(config: Config) -> int:
    """The places in the lines of the cache's banks from which one lane's bursts come."""
    return max(1, config.cache.built_banks * config.cache.line // BURST_BYTES // config.pointer_lanes)


def group_slots(config: Config) -> int:
    """The B loader's table has two groups per PE row, rounded up to a bank of at least two per lane."""
    lanes = config.multicast.width
    return lanes * max(2, -(-2 * config.array.rows // lanes))


def window_bank_slots(config: Config) -> int:
    """The window has a bank per lane: its share of the segments, and a slot for each waiting selection."""
    return -(-config.controller.window // config.multicast.width) + QUEUE_DEPTH


def large_row(array: ArrayConfig) -> int:
    """A row of A with this many elements can forgo overlap, and have the whole scratchpad."""
    return 4 * array.cols
