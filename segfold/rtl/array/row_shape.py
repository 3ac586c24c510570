"""The part of a configuration that a PE row is built from, in a form that can name a Verilog module."""

from typing import NamedTuple

from segfold.arch import hooks
from segfold.arch.hooks import RowSizes
from segfold.config.schema import Config
from segfold.errors import ComponentError, ConfigError
from segfold.rtl.array.arithmetic import Arithmetic, arithmetic_of
from segfold.rtl.array.hooks import Hooks

FIXED_TILES = "fixed_tiles"


class RowShape(NamedTuple):
    arithmetic: Arithmetic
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
    drain_width: int
    sizes: RowSizes
    hooks: Hooks
    patience: int

    @property
    def positions(self) -> int:
        return self.sizes.positions

    @property
    def product_bits(self) -> int:
        return self.arithmetic.product_bits


def _hooks_of(model: type | None) -> Hooks:
    chosen = Hooks._make(getattr(model, name, ours) for name, ours in Hooks()._asdict().items())
    for name, hook, base in zip(Hooks._fields, chosen, Hooks(), strict=True):
        if not (isinstance(hook, type) and issubclass(hook, base)):
            raise ComponentError(
                f"in RTL, an array's `{name}` must be a subclass of segfold.rtl.{base.__name__}"
            )
    return chosen


def row_shape(config: Config, model: type | None = None) -> RowShape:
    """`model` is the array's class, which has its hooks."""
    array = config.array
    if array.segment_bc and array.mapping == "ideal":
        raise ConfigError(
            "array.mapping is ideal, an oracle that has no RTL; choose ipm or zero_offset, or run at CL"
        )
    return RowShape(
        arithmetic=arithmetic_of(config.datatype),
        column_bits=array.column_bits,
        cols=array.cols,
        reach=array.reach,
        lanes=config.segment_length,
        fifo_depth=array.fifo_depth,
        mapping=array.mapping if array.segment_bc else FIXED_TILES,
        ipm_write_ports=array.ipm_write_ports,
        banks=array.banks,
        bank_half=array.bank_half,
        drain_width=config.drain_width,
        sizes=hooks.row_sizes(array),
        hooks=_hooks_of(model),
        patience=hooks.patience_of(getattr(model, "patience", hooks.patience), array),
    )
