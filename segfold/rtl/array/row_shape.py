"""The part of a configuration that a PE row is built from, in a form that can name a Verilog module."""

from typing import NamedTuple

from segfold.arch import sizes
from segfold.arch.hashing import HashWidths, hash_widths
from segfold.config.schema import Config
from segfold.errors import ConfigError

FIXED_TILES = "fixed_tiles"


class RowShape(NamedTuple):
    dtype: str
    column_bits: int
    cols: int
    reach: int
    lanes: int
    """The most elements in a segment."""
    fifo_depth: int
    mapping: str
    """"zero_offset", "ipm" or FIXED_TILES."""
    ipm_write_ports: int
    banks: int
    bank_half: int
    hash_widths: HashWidths
    drain_width: int
    claim: int
    patience: int

    @property
    def positions(self) -> int:
        return self.cols + self.reach


def row_shape(config: Config) -> RowShape:
    array = config.array
    if array.segment_bc and array.mapping == "ideal":
        raise ConfigError(
            "array.mapping is ideal, an oracle that has no RTL; choose ipm or zero_offset, or run at CL"
        )
    return RowShape(
        dtype=config.dtype,
        column_bits=array.column_bits,
        cols=array.cols,
        reach=array.reach,
        lanes=config.segment_length,
        fifo_depth=array.fifo_depth,
        mapping=array.mapping if array.segment_bc else FIXED_TILES,
        ipm_write_ports=array.ipm_write_ports,
        banks=array.banks,
        bank_half=array.bank_half,
        hash_widths=hash_widths(array),
        drain_width=config.drain_width,
        claim=sizes.claim(array),
        patience=sizes.patience(array),
    )
