"""Every configuration key, with its default, range and meaning. The defaults are the preset `default`."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, WrapValidator, model_validator

from segfold.datatypes import names
from segfold.datatypes.datatype import OWN_CODES, Datatype
from segfold.memory.units import BURST_BYTES, ELEMENT_ADDRESS_BITS, ELEMENT_BYTES, WORD_BYTES

# The B loader's ranking knows a row of B by this many low bits of the address at which it stops.
ROW_NAME_BITS = 12

MAX_ROWS = 64
MAX_COLS = 64
MAX_PATH = 64  # PEs of one virtual row, its own and borrowed.
MAX_LANES = 16
MAX_CACHE_LANES = 2 * MAX_LANES
MAX_CACHE_BANKS = 32
MAX_WINDOW = 512
MAX_FIFO_DEPTH = 16
MAX_SCRATCHPAD_DEPTH = 16384
MAX_BANKS = 16
MAX_ROW_QUEUE_DEPTH = 8
MAX_LOOKAHEAD = 256
MAX_DRAIN_WIDTH = 8
MAX_POINTER_BANKS = 2 * MAX_LANES
MAX_POINTER_LANES = 16
MAX_POINTER_BYTES = 4 * 2**20
MAX_WRITE_PORTS = 4
MAX_OUTSTANDING = 128
MIN_LINE_BYTES = 32
MAX_LINE_BYTES = 256
MAX_CACHE_BYTES = 256 * 2**20
_SURE_BANKS = 16
_Mapping = Literal["zero_offset", "ipm", "ideal"]


@dataclass(frozen=True)
class ShownAt:
    """The register that shows a key of the hardware. A new key takes a free multiple of 4 up to 0x1FC."""

    address: int
    codes: tuple[str, ...] = ()
    """If the key's values are words: those that 0, 1 and so on stand for. A new one comes last."""
    others: str = ""
    """What else it may show, as the end of a sentence."""


_DTYPE_REGISTER = ShownAt(0x108, names.NAMES, f", and {OWN_CODES} plus its bits for a datatype of your own")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class ArrayConfig(Section):
    rows: Annotated[int, ShownAt(0x10C)] = Field(default=16, ge=1, le=MAX_ROWS, description="PE rows")
    cols: Annotated[int, ShownAt(0x110)] = Field(default=16, ge=1, le=MAX_COLS, description="PEs in a row")
    fifo_depth: Annotated[int, ShownAt(0x118)] = Field(
        default=3, ge=1, le=MAX_FIFO_DEPTH, description="entries in each PE's FIFO"
    )
    scratchpad_depth: Annotated[int, ShownAt(0x11C)] = Field(
        default=2560, ge=0, le=MAX_SCRATCHPAD_DEPTH, description="entries in each PE row's scratchpad"
    )
    scratchpad_banks: Annotated[Literal[1, 2, 4, 8, 16], ShownAt(0x120)] = Field(
        default=8, description="banks of each scratchpad, each taking one element per cycle"
    )
    column_bits: Annotated[int, ShownAt(0x114)] = Field(
        default=32, ge=8, le=32, description="width of a column index of A, B and C"
    )
    mapping: Annotated[_Mapping, ShownAt(0x12C, ("ipm", "zero_offset"))] = Field(
        default="ipm", description="where a segment enters its row: at the start, by the IPM, or by an oracle"
    )
    ipm_write_ports: Annotated[int, ShownAt(0x128)] = Field(
        default=4, ge=1, le=2 * MAX_COLS, description="IPM entries a row updates per cycle"
    )
    spatial_folding: Annotated[bool, ShownAt(0x130)] = Field(
        default=True, description="let a long row continue in a neighbouring PE row"
    )
    eager_claims: Annotated[bool, ShownAt(0x168)] = Field(
        default=False,
        description="claim a neighbour's PEs whenever a row is full, and not only once it is held up",
    )
    segment_bc: Annotated[bool, ShownAt(0x134)] = Field(
        default=True, description="merge on the fly; false gives fixed tiles of C, array.cols wide"
    )
    drain_width: Annotated[Literal[1, 2, 4, 8], ShownAt(0x124)] = Field(
        default=8, description="C entries that leave a PE row per cycle"
    )

    @property
    def banks(self) -> int:
        """The banks that are built: fewer than asked for if they could not hold an entry per context."""
        halves = max(1, self.scratchpad_depth // 2) if self.segment_bc else 1
        return min(self.scratchpad_banks, 1 << halves.bit_length() >> 1)

    @property
    def bank_half(self) -> int:
        """The slots that one context has in one bank. Fixed tiles never spill, and have none."""
        return self.scratchpad_depth // (2 * self.banks) if self.segment_bc else 0

    @property
    def scratchpad_slots(self) -> int:
        """The entries that are built into each scratchpad."""
        return 2 * self.banks * self.bank_half

    @property
    def scratchpad_word_bits(self) -> int:
        """A slot has a valid bit, a column, a sum, and the number of the slot filled before it."""
        return 1 + self.column_bits + 32 + max(1, (2 * self.bank_half - 1).bit_length())

    @property
    def scratchpad_bits(self) -> int:
        """Of all PE rows together."""
        return self.rows * self.scratchpad_slots * self.scratchpad_word_bits

    @property
    def reach(self) -> int:
        """The most PEs that a row can borrow. A lender keeps one, and a loan ends through the scratchpad."""
        folds = self.spatial_folding and self.bank_half > 0 and self.rows > 1
        return min(self.cols - 1, MAX_PATH - self.cols) if folds else 0

    @property
    def positions(self) -> int:
        """The most PEs on a row's path."""
        return self.cols + self.reach


class ControllerConfig(Section):
    """The on-chip dataflow controller: the loaders and the window. DRAM has a controller of its own."""

    dealing: Literal["auto", "free", "tiles"] = Field(
        default="auto",
        description="per job: a row of A goes to any free PE row, or consecutive rows run together",
    )
    window: Annotated[int, ShownAt(0x138)] = Field(
        default=32, ge=1, le=MAX_WINDOW, description="segments in the active window"
    )
    k_order: Annotated[Literal["dynamic", "fixed"], ShownAt(0x140, ("dynamic", "fixed"))] = Field(
        default="dynamic", description="whether SelectA may pass a segment that has to wait"
    )
    whole_groups: Annotated[bool, ShownAt(0x164)] = Field(
        default=False,
        description="the paper's SelectA: a segment goes to all its PE rows or waits, in any order of k",
    )
    lookahead: Annotated[int, ShownAt(0x13C)] = Field(
        default=192,
        ge=1,
        le=MAX_LOOKAHEAD,
        description="the most reads of B in flight ahead of the window, per multicast lane",
    )


class MulticastConfig(Section):
    width: Annotated[int, ShownAt(0x144)] = Field(
        default=6, ge=1, le=MAX_LANES, description="segments loaded and multicast per cycle"
    )
    row_queue_depth: Annotated[int, ShownAt(0x148)] = Field(
        default=5, ge=1, le=MAX_ROW_QUEUE_DEPTH, description="segments that can wait in front of a PE row"
    )


class CacheConfig(Section):
    size: Annotated[int, ShownAt(0x14C)] = Field(
        default=1536 * 1024, ge=MIN_LINE_BYTES, le=MAX_CACHE_BYTES, description="capacity in bytes"
    )
    ways: Annotated[int, ShownAt(0x150)] = Field(default=16, ge=1, le=64, description="associativity")
    line: Annotated[Literal[32, 64, 128, 256], ShownAt(0x154)] = Field(
        default=128, description="line size in bytes"
    )
    banks: Annotated[Literal[1, 2, 4, 8, 16, 32], ShownAt(0x158)] = Field(
        default=32,
        description="banks, each serving one line per cycle; 32 gives 16 if it does not divide the sets",
    )

    pointer_size: Annotated[int, ShownAt(0x15C)] = Field(
        default=64 * 1024,
        ge=MAX_POINTER_BANKS * BURST_BYTES,
        le=MAX_POINTER_BYTES,
        description="capacity in bytes of the buffer of B's row pointers, a power of two",
    )
    pointer_lanes: Annotated[Literal[0, 1, 2, 4, 8, 16], ShownAt(0x180)] = Field(
        default=8,
        description="bursts a cycle that the cache serves to that buffer once it is outgrown; 0 serves none",
    )

    @property
    def sets(self) -> int:
        return self.size // (self.ways * self.line)

    @property
    def built_banks(self) -> int:
        """A cache whose sets do not fill 32 banks evenly has 16."""
        return math.gcd(self.banks, self.sets)

    @property
    def size_step(self) -> int:
        return self.ways * self.line * min(self.banks, _SURE_BANKS)

    @model_validator(mode="after")
    def _whole_sets(self) -> Self:
        if self.size % (unit := self.size_step):
            raise ValueError(
                f"cache.size is {self.size}, but must be a multiple of ways x line x banks, {unit} bytes"
            )
        if self.pointer_size & (self.pointer_size - 1):
            raise ValueError(f"cache.pointer_size is {self.pointer_size}, but must be a power of two")
        return self


class DramConfig(Section):
    model: Literal["hbm2", "fixed"] = Field(
        default="hbm2", description="timed HBM2, or one latency for every access"
    )
    channels: Literal[1, 2, 4, 8, 16] = Field(
        default=8, description="HBM2 channels of 32 bytes per cycle each"
    )
    refresh: bool = Field(default=True, description="whether HBM2 refreshes")
    timing: Literal["authors", "current"] = Field(
        default="authors", description="HBM2 timings: the authors', or current ones, about twice as long"
    )
    latency: int = Field(default=30, ge=1, le=10_000, description="cycles per access in the fixed model")
    outstanding: int = Field(
        default=64, ge=1, le=MAX_OUTSTANDING, description="reads in flight per port of the DRAM controller"
    )
    write_ports: Annotated[int, ShownAt(0x160)] = Field(
        default=2, ge=1, le=MAX_WRITE_PORTS, description="lines of C written per cycle"
    )
    accounting: Literal["full", "authors"] = Field(
        default="full", description="charge all traffic, or only B's values as the authors' simulator does"
    )


class HostConfig(Section):
    """The host's choices for each product, as `controller.dealing` is. Its cost model makes any left open."""

    direction: Literal["auto", "given", "transposed"] = Field(
        default="auto", description="compute A x B, or B's transpose times A's"
    )
    row_order: Literal["auto", "given", "by_work"] = Field(
        default="auto", description="store A's rows as they come, or those with the most products first"
    )
    panel_width: int = Field(
        default=0, ge=0, le=2**32, description="columns of B in a panel; 0 leaves it to the cost model"
    )
    split_rows: bool = Field(
        default=True, description="let the cost model run a few heavy rows on several PE rows each"
    )


class TilingConfig(Section):
    """Preprocessing on the host, all of it off by default."""

    row_cap: int = Field(
        default=0, ge=0, le=4096, description="split rows of C with more entries than this; 0 splits none"
    )
    fixed_tiles: bool = Field(
        default=False,
        description="cut C into its non-empty tiles of the array's size, for array.segment_bc=false",
    )
    fold_threshold: int = Field(
        default=8, ge=0, le=1_000_000, description="accepted, but has no effect: PE rows fold at run time"
    )
    choose_direction: bool = Field(default=False, description="try computing the transposed product")
    group_rows: bool = Field(default=False, description="try other orders of the rows of A and B")
    order_columns: bool = Field(
        default=False, description="try C's columns in the order that B first has them"
    )
    spread_rows: bool = Field(default=False, description="try splitting rows that have many products")
    choose_caps: bool = Field(
        default=False, description="try splitting rows that have many entries, and other column panels"
    )
    least_gain: int = Field(
        default=10,
        ge=-1000,
        le=99,
        description="percent of the cycles that the five switches must save; negative accepts a loss",
    )

    @property
    def tries_candidates(self) -> bool:
        return any(value is True for value in self.model_dump(exclude={"fixed_tiles"}).values())

    @property
    def preprocesses(self) -> bool:
        return self.tries_candidates or self.row_cap > 0 or self.fixed_tiles


class SramConfig(Section):
    """What `segfold synth` takes an SRAM macro to be. The defaults are sample values, not measured ones."""

    um2_per_bit: float = Field(
        default=0.0604, ge=0.001, le=10, description="area of a bit in a large SRAM macro, in um2"
    )
    access_ps: int = Field(default=218, ge=1, le=10_000, description="from the clock to an SRAM's read data")


class BaselineConfig(Section):
    follow_array: bool = Field(
        default=False, description="give Spada and Flexagon array.rows x array.cols multipliers, and not 256"
    )


class Config(Section):
    """One validated configuration of the accelerator, its memory and the host."""

    dtype: Annotated[str, WrapValidator(lambda given, _: names.name_of(given)), _DTYPE_REGISTER] = Field(
        default="fp32", description="number format of A and B; sums are fp32, or int32 for int8"
    )
    array: ArrayConfig = ArrayConfig()
    controller: ControllerConfig = ControllerConfig()
    multicast: MulticastConfig = MulticastConfig()
    cache: CacheConfig = CacheConfig()
    dram: DramConfig = DramConfig()
    host: HostConfig = HostConfig()
    tiling: TilingConfig = TilingConfig()
    sram: SramConfig = SramConfig()
    baseline: BaselineConfig = BaselineConfig()

    @property
    def datatype(self) -> Datatype:
        return names.datatype_of(self.dtype)

    @property
    def value_bits(self) -> int:
        return self.datatype.bits

    @property
    def line_words(self) -> int:
        return self.cache.line // WORD_BYTES

    @property
    def line_elements(self) -> int:
        return self.cache.line // ELEMENT_BYTES

    @property
    def segment_length(self) -> int:
        """The most B elements in a segment: it fits a PE row, and is no longer than a cache line."""
        return min(self.array.cols, self.line_elements)

    @property
    def cache_lanes(self) -> int:
        """Lookups per cycle. A segment may lie in two lines."""
        return 2 * self.multicast.width

    @property
    def stop_bits(self) -> int:
        """The low bits that tell where a row of B stops. It has at most one element in each column."""
        return min(max(self.array.column_bits + 1, ROW_NAME_BITS), ELEMENT_ADDRESS_BITS)

    @property
    def pointer_banks(self) -> int:
        """Twice the lanes, so that conflicts seldom leave a lane without work."""
        return 2 << (self.multicast.width - 1).bit_length()

    @property
    def pointer_lanes(self) -> int:
        """The lanes that are built: no more than the pointer buffer has banks."""
        return min(self.cache.pointer_lanes, self.pointer_banks)

    @property
    def pointer_frames(self) -> int:
        return self.cache.pointer_size // BURST_BYTES

    @property
    def drain_width(self) -> int:
        """No more entries leave a PE row in a cycle than a line holds."""
        return min(self.array.drain_width, self.line_elements)

    @property
    def shared_cache_bytes(self) -> int:
        """A baseline's cache on SegFold's memory: it also gets the SRAM that SegFold has beside its cache."""
        return self.cache.size + self.cache.pointer_size + self.array.scratchpad_bits // 8
