"""The driver: it copies the operands to memory and reads C back. It does no arithmetic on values."""

from segfold.config.schema import Config
from segfold.errors import MatrixError
from segfold.host.image import Image, build_image
from segfold.host.panels import cut_into_panels, panel_width
from segfold.host.rewrite import Rewritten
from segfold.matrices.operands import Operands


def _check_columns(operands: Operands, config: Config) -> None:
    bits = config.array.column_bits
    for name, matrix in (("A", operands.a), ("B", operands.b)):
        if (columns := matrix.shape[1]) > 1 << bits:
            raise MatrixError(
                f"{name} has {columns:,} columns, but array.column_bits={bits} allows {1 << bits:,}; "
                f"set it to at least {(columns - 1).bit_length()}"
            )


def build_job(operands: Operands, config: Config) -> Image:
    """Lay the product out in memory."""
    _check_columns(operands, config)
    a, b = operands.a, operands.b
    stacked, panels = cut_into_panels(b, panel_width(a, b, config))
    return build_image(Rewritten(a, stacked, (a.shape[0], b.shape[1]), panels), operands.macs, config)
