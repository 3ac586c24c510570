"""One array of multipliers and its merge tree, under each of the three controllers."""

from typing import NamedTuple

from segfold.baselines.fibers import Fibers, copy, merge_tree, multiply, wide
from segfold.baselines.flexagon.trace import await_misses, finish, load, load_line, store
from segfold.native.compiled import Array, Record, integers, logic, record, step

INNER, OUTER, GUSTAVSON = range(3)
BATCH = 1 << 16
"""Events, or entries of C, after which an array hands over what it has."""
_WORK_BATCH = 1 << 24

_CONFIGURE_CYCLES = 1
# Distribution and a multiplier. Each of the tree's `levels` adds a cycle.
_PIPELINE_CYCLES = 2
# A controller learns that a stream has ended from one cycle in which nothing comes.
_END_CYCLES = 1
# Streamed elements wait in a queue before the multipliers when the tree merges them at once.
_HOLDING_CYCLES = 1
_MIN_COLUMN_CYCLES = 2

COLUMN_LINE = record(*integers("column", "line"))


class Inputs(NamedTuple):
    a: Fibers
    b: Fibers
    a_by_columns: Array
    """Outer product: the k of each of A's nonzeros, with each array's share in column order."""
    b_by_columns: Array
    """Inner product: each cache line of column-major B, with the first column that needs it."""


class Buffers(NamedTuple):
    trace: Array
    tags: Array
    products: Array
    product_starts: Array
    partials: Array
    partial_starts: Array
    spare: Array
    c: Array
    c_lengths: Array


@logic
def _configure(array: Record) -> None:
    array.configurations += 1
    array.delay += _CONFIGURE_CYCLES


@logic
def _load_stationary(array: Record, trace: Array, tags: Array, first: int, stop: int) -> None:
    await_misses(array, trace)  # The pointers to these values.
    load(array, trace, tags, array.layout.a_elements, first, stop)
    await_misses(array, trace)
    array.loads += stop - first
    array.delay += array.latency


@logic
def _stream_rows(array: Record, trace: Array, tags: Array, b_starts: Array, stationary: Array) -> None:
    """Step j loads element j of each multiplier's row of B. A multiplier keeps the line that it reads."""
    region, steps = array.layout.b_elements, 0
    for element in stationary:
        k = wide(element.column)
        load(array, trace, tags, array.layout.b_pointers, k, k + 2)
        steps = max(steps, b_starts[k + 1] - b_starts[k])
        array.loads += b_starts[k + 1] - b_starts[k]
    await_misses(array, trace)
    array.work += steps * len(stationary)
    for j in range(steps):
        for element in stationary:
            position = b_starts[element.column] + j
            enters_line = j == 0 or (position * region.item_bytes) & (array.layout.line_bytes - 1) == 0
            if enters_line and position < b_starts[element.column + 1]:
                load(array, trace, tags, region, position, position + 1)
        await_misses(array, trace)
        array.delay += array.latency
    array.delay += _END_CYCLES


@logic
def _stream_columns(array: Record, trace: Array, tags: Array, b_by_columns: Array) -> None:
    """One step for each column of B. Only those that enter a new cache line are looked at."""
    step_cycles, column = max(_MIN_COLUMN_CYCLES, array.latency), 0
    for needed in b_by_columns:
        if needed.column > column:
            await_misses(array, trace)
            array.delay += (needed.column - column) * step_cycles
            column = needed.column
        load_line(array, trace, tags, needed.line)
    await_misses(array, trace)
    array.delay += (array.columns - column) * step_cycles
    array.work += len(b_by_columns)


@logic
def _multiply(array: Record, stationary: Array, b: Fibers, products: Array, starts: Array) -> None:
    """Each multiplier scales its row of B. The fibers go to `products` from `starts[0]` on."""
    integer = array.integer
    for i in range(len(stationary)):
        k, scale = stationary[i].column, stationary[i].value
        row, out = b.elements[b.starts[k] : b.starts[k + 1]], products[starts[i] :]
        for j in range(len(row)):
            out[j].column, out[j].value = row[j].column, multiply(scale, row[j].value, integer)
        starts[i + 1] = starts[i] + len(row)
        array.macs += len(row)
        array.work += len(row) + 1


@logic
def _finish_row(array: Record, trace: Array, c_lengths: Array, length: int, cycles_each: int) -> None:
    store(array, trace, array.layout.c_elements, length, cycles_each)
    store(array, trace, array.layout.c_pointers, wide(1), wide(0))
    c_lengths[array.row] = length
    array.c_length += length
    array.row += 1
    array.work += 1


@logic
def _merge_row(array: Record, a: Fibers, b: Fibers, buffers: Buffers) -> None:
    """Make one row of C from a fiber per multiplier at a time, then merge the results until one is left.

    Gustavson's fibers come from the multipliers. The outer product's come from the partial-sum store, and are
    multiplied only here, so that the model need not hold every product at once.
    """
    trace, tags, starts = buffers.trace, buffers.tags, buffers.partial_starts
    first, stop = a.starts[array.row], a.starts[array.row + 1]
    if array.dataflow == GUSTAVSON:
        load(array, trace, tags, array.layout.a_pointers, array.row, array.row + 2)
    fibers, length, is_first_round = stop - first, 0, True
    while fibers > 1 or (fibers == 1 and is_first_round):
        is_last_round, written = fibers <= array.multipliers, 0
        for offset in range(0, fibers, array.multipliers):
            count = min(array.multipliers, fibers - offset)
            inputs = buffers.product_starts[: count + 1]
            inputs[0] = 0
            _configure(array)
            if is_first_round:
                stationary = a.elements[first + offset : first + offset + count]
                if array.dataflow == GUSTAVSON:
                    _load_stationary(array, trace, tags, first + offset, first + offset + count)
                    _stream_rows(array, trace, tags, b.starts, stationary)
                    array.delay += _HOLDING_CYCLES
                _multiply(array, stationary, b, buffers.products, inputs)
            else:
                copy(buffers.partials[starts[offset] : starts[offset + count]], buffers.products)
                for i in range(count):
                    inputs[i + 1] = starts[offset + i + 1] - starts[offset]
            out = buffers.c[array.c_length :] if is_last_round else buffers.partials[written:]
            length = merge_tree(buffers.products, inputs, buffers.spare, out, array.integer)
            starts[offset // array.multipliers] = written
            written += length
            array.merged_elements += length
            # The root gives one element a cycle. Those of the last round are timed as they are stored.
            array.delay += _PIPELINE_CYCLES + array.levels + _END_CYCLES + (0 if is_last_round else length)
        fibers, is_first_round = (fibers + array.multipliers - 1) // array.multipliers, False
        starts[fibers] = written
    array.stores += length
    _finish_row(array, trace, buffers.c_lengths, length, wide(1))


@logic
def _outer_batch(array: Record, trace: Array, tags: Array, b_starts: Array, batch: Array) -> None:
    """Time the multiplication of the next nonzeros of A in column order."""
    _configure(array)
    load(array, trace, tags, array.layout.a_pointers, wide(batch[0].column), batch[-1].column + 2)
    _load_stationary(array, trace, tags, array.position, array.position + len(batch))
    _stream_rows(array, trace, tags, b_starts, batch)
    array.delay += _PIPELINE_CYCLES + array.levels
    array.position += len(batch)


@logic
def _inner_pass(array: Record, inputs: Inputs, buffers: Buffers) -> None:
    """Hold as many whole rows of A as fit, or the next piece of a longer one, and stream all of B."""
    a, trace, tags = inputs.a, buffers.trace, buffers.tags
    first, end_row = array.position, array.row + 1
    is_later_piece = first > a.starts[array.row]
    room = array.multipliers - is_later_piece  # One multiplier forwards the partial sum.
    while not is_later_piece and end_row < array.end_row and a.starts[end_row + 1] - first <= room:
        end_row += 1
    stop = min(a.starts[end_row], first + room)
    load(array, trace, tags, array.layout.a_pointers, array.row, end_row + 1)
    if stop > first:
        _configure(array)
        _load_stationary(array, trace, tags, first, stop)
        _stream_columns(array, trace, tags, inputs.b_by_columns)
        array.loads += len(inputs.b.elements) + (
            array.columns if is_later_piece and array.stores_zeros else 0
        )
        array.delay += _PIPELINE_CYCLES + array.levels
    for row in range(array.row, end_row):
        stationary = a.elements[array.position : min(stop, a.starts[row + 1])]
        array.position += len(stationary)
        starts = buffers.product_starts[: len(stationary) + 1 + is_later_piece]
        starts[0] = 0
        if is_later_piece:
            starts[1] = array.partial_length
            copy(buffers.partials[: array.partial_length], buffers.products)
        _multiply(array, stationary, inputs.b, buffers.products, starts[1:] if is_later_piece else starts)
        is_whole = array.position == a.starts[row + 1]
        out = buffers.c[array.c_length :] if is_whole else buffers.partials
        length = array.partial_length = merge_tree(
            buffers.products, starts, buffers.spare, out, array.integer
        )
        array.merged_elements += length
        if array.stores_zeros and len(stationary):
            array.stores += array.columns
        elif is_whole:
            array.stores += length
        if is_whole:
            _finish_row(array, trace, buffers.c_lengths, length, wide(0))


@step
def run_ahead(array: Record, inputs: Inputs, buffers: Buffers) -> None:
    """Replace the array's trace, and the entries in `buffers.c`, by the next batch of each."""
    array.events = array.replayed = array.c_length = array.work = 0
    end = inputs.a.starts[array.end_row]
    while array.events < BATCH and array.c_length < BATCH and array.work < _WORK_BATCH:
        if array.row == array.end_row:
            await_misses(array, buffers.trace)
            finish(array, buffers.trace)
            return
        if array.dataflow == INNER:
            _inner_pass(array, inputs, buffers)
        elif array.dataflow == OUTER and array.position < end:
            batch = inputs.a_by_columns[array.position : min(end, array.position + array.multipliers)]
            _outer_batch(array, buffers.trace, buffers.tags, inputs.b.starts, batch)
        else:
            _merge_row(array, inputs.a, inputs.b, buffers)
