"""C cut into fixed tiles of the array's size, for an array that cannot find C's structure by itself."""

import numpy as np
import scipy.sparse

from segfold.config.schema import Config
from segfold.host.rewrite import Rewritten
from segfold.host.slicing import slice_product
from segfold.matrices.limits import BYTES_PER_INDEX, FIXED_BYTES, check_memory


def into_fixed_tiles(operands: Rewritten, config: Config) -> Rewritten:
    """A gets a run of rows for each tile that has a product, and each names only B's part in that tile.

    B's columns are counted from their tile's first, since a row's first pass covers those from 0.
    """
    height, width = config.array.rows, config.array.cols
    first_columns = np.unique(operands.b.indices // width) * width
    parts, slices, rows, ranges = slice_product(operands.a, operands.b, first_columns)
    tiles = rows // height * len(first_columns) + ranges
    order = np.argsort(tiles, kind="stable")
    parts, rows, ranges = parts[order], rows[order], ranges[order]
    places, count = np.arange(len(rows)), len(rows)
    if config.controller.dealing == "tiles":
        # A row's place decides its PE row, so a tile keeps its empty rows.
        filled, tile_index = np.unique(tiles[order], return_inverse=True)
        places, count = tile_index * height + rows % height, len(filled) * height
        check_memory(FIXED_BYTES + BYTES_PER_INDEX * count, f"preprocessing A into {count:,} rows")
    lengths, user_rows, offsets = (np.zeros(count, np.int32) for _ in range(3))
    lengths[places] = np.diff(parts.indptr)
    user_rows[places] = operands.user_rows(rows)
    offsets[places] = first_columns[ranges]
    a = (parts.data, parts.indices, np.append(0, np.cumsum(lengths)))
    b = (slices.data, slices.indices % width, slices.indptr)
    return operands._replace(
        a=scipy.sparse.csr_array(a, shape=(count, slices.shape[0])),
        b=scipy.sparse.csr_array(b, shape=(slices.shape[0], min(width, slices.shape[1]))),
        rows=user_rows,
        column_offsets=offsets,
        panel_width=None,
        may_split=False,
    )
