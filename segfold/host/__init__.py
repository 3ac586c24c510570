"""The driver: it copies the operands to memory and reads C back. It does no arithmetic on values."""

from functools import partial

from segfold.config.schema import Config
from segfold.errors import ConfigError, MatrixError
from segfold.host.image import Image, build_image, read_c
from segfold.host.panels import cut_into_panels, panels_of
from segfold.host.plan import Choices, carry_out, choose
from segfold.host.rewrite import Rewritten
from segfold.matrices.operands import Operands
from segfold.matrices.product import count_nonzeros

__all__ = ["Image", "build_job", "read_c"]


def as_given(operands: Operands) -> Rewritten:
    return Rewritten(operands.a, operands.b, (operands.a.shape[0], operands.b.shape[1]))


def fits_columns(operands: Rewritten, config: Config) -> bool:
    """Whether `array.column_bits` can number B's columns, and the rows of all its panels."""
    k, n = operands.b.shape
    panels = panels_of(n, operands.panel_width) if operands.panel_width else 1
    return bool(max(k * panels, n) <= 1 << config.array.column_bits)


def check_columns(operands: Rewritten, config: Config) -> None:
    if not fits_columns(operands, config):
        bits, (k, n) = config.array.column_bits, operands.b.shape
        name, columns = ("A", k) if k > n else ("B", n)
        after = f" after preprocessing ({', '.join(operands.steps)})" if operands.steps else ""
        raise MatrixError(
            f"{name} has {columns:,} columns{after}, but array.column_bits={bits} allows {1 << bits:,}; "
            f"set it to at least {(columns - 1).bit_length()}"
        )


def _too_narrow(work: Rewritten, choices: Choices, config: Config) -> ConfigError:
    """The cost model never chooses what does not fit, so a key did."""
    bits, (k, n) = config.array.column_bits, work.b.shape
    if n > 1 << bits:
        cause = f"host.direction=transposed makes columns of A's {n:,} rows"
    else:
        rows = k * panels_of(n, choices.panel_width)
        cause = f"host.panel_width={choices.panel_width} gives B's panels {rows:,} rows in all"
    return ConfigError(f"{cause}, but array.column_bits={bits} allows {1 << bits:,}")


def build_job(operands: Operands, config: Config, rewritten: Rewritten | None = None) -> Image:
    """Lay a product out in memory, with the host's choices, after any preprocessing has `rewritten` it."""
    work = rewritten or as_given(operands)
    check_columns(work, config)
    work, choices = carry_out(choose(work, config), work)
    if not fits_columns(work._replace(panel_width=choices.panel_width), config):
        raise _too_narrow(work, choices, config)
    stacked, panels = cut_into_panels(work.b, choices.panel_width)
    count_entries = partial(count_nonzeros, operands.a, operands.b)
    return build_image(work._replace(b=stacked), panels, operands.macs, count_entries, choices, config)
