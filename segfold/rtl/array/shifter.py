"""The row shifter places the elements of a segment at consecutive positions of a virtual row."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, connect, mk_bits, trunc, update, zext

from segfold.arch.layout import bits_for
from segfold.arch.unit_messages import ShifterRequest, ShifterResponse
from segfold.config.schema import Config
from segfold.rtl.array.unit import Unit
from segfold.rtl.lib.fields import field


class RotatorStage(Component):
    """While `en` is high, `rotated` is `items` moved up by `distance` bits, around a ring."""

    def construct(s, bits: int, distance: int) -> None:
        s.en = InPort()
        s.items = InPort(bits)
        s.rotated = OutPort(bits)
        cut = bits - distance

        @update
        def up_rotate() -> None:
            s.rotated @= concat(s.items[0:cut], s.items[cut:bits]) if s.en else s.items


class Rotator(Component):
    """`rotated` is `items` moved up by `steps`, around a ring of `count` items."""

    def construct(s, count: int, item_bits: int) -> None:
        bits = count * item_bits
        s.steps = InPort(bits_for(count - 1))
        s.items = InPort(bits)
        s.rotated = OutPort(bits)

        ring = s.items
        if count > 1:
            s.stages = [RotatorStage(bits, item_bits << digit) for digit in range(bits_for(count - 1))]
            for digit, stage in enumerate(s.stages):
                stage.en //= s.steps[digit]
                stage.items //= ring
                ring = stage.rotated
        s.rotated //= ring


class Shifter(Component):
    """Combinational. Lays the `chosen` elements, side by side in `col` and `value`, on consecutive positions.

    Element i goes to position i + `offset` - `lanes`. Those that land `on_path` are `placed`, and `targets`
    marks their positions. A segment is no longer than `cols`, so positions p and p + cols share place p of
    `slot_col` and `slot_value`.
    """

    def construct(s, lanes: int, cols: int, positions: int, column_bits: int, value_bits: int) -> None:
        span, step_bits = positions + lanes, bits_for(cols - 1)
        s.chosen = InPort(lanes)
        s.col = InPort(lanes * column_bits)
        s.value = InPort(lanes * value_bits)
        s.offset = InPort(bits_for(span))
        s.on_path = InPort(positions)
        s.placed = OutPort(lanes)
        s.targets = OutPort(positions)
        s.slot_col = OutPort(cols * column_bits)
        s.slot_value = OutPort(cols * value_bits)

        col_word, value_word, sum_bits, idle = (
            cols * column_bits,
            cols * value_bits,
            bits_for(span + cols),
            cols - lanes,
        )
        s.steps = Wire(step_bits)
        s.cols = Rotator(cols, column_bits)
        s.values = Rotator(cols, value_bits)
        for rotator, slots in ((s.cols, s.slot_col), (s.values, s.slot_value)):
            rotator.steps //= s.steps
            rotator.rotated //= slots

        @update
        def up_place() -> None:
            run = zext(s.chosen, span) << zext(s.offset, span)
            room = (zext(s.on_path, span) << lanes) >> zext(s.offset, span)
            s.targets @= run[lanes:span] & s.on_path
            s.placed @= s.chosen & room[0:lanes]

        @update
        def up_steps() -> None:
            s.steps @= trunc((zext(s.offset, sum_bits) + idle) % cols, step_bits)

        @update
        def up_widen() -> None:
            s.cols.items @= zext(s.col, col_word)
            s.values.items @= zext(s.value, value_word)

    def line_trace(s) -> str:
        return f"{int(s.placed).bit_count():>2} by {int(s.offset):>3}" if s.chosen else " " * 9


class ShifterRTL(Unit):
    def construct(s, config: Config) -> None:
        s.add_streams(ShifterRequest, ShifterResponse, config)
        lanes, cols, positions = config.segment_length, config.array.cols, config.array.positions
        segment, shifted, column_bits = s.recv.msg, s.responses.recv.msg, config.array.column_bits
        s.unit = Shifter(lanes, cols, positions, column_bits, 32)
        for i in range(lanes):
            connect(field(s.unit.col, i, column_bits), segment.col[i])
            connect(field(s.unit.value, i, 32), segment.value[i])
        shifted.placed //= s.unit.placed
        shifted.valid //= s.unit.targets
        for p in range(positions):
            shifted.col[p] //= field(s.unit.slot_col, p % cols, column_bits)
            shifted.value[p] //= field(s.unit.slot_value, p % cols, 32)
        s.responses.recv.val //= s.recv.val
        s.recv.rdy //= s.responses.recv.rdy
        Lanes, Positions, offset_bits = mk_bits(lanes), mk_bits(positions), bits_for(positions + lanes)

        @update
        def up_masks() -> None:
            s.unit.offset @= (
                zext(s.recv.msg.start, offset_bits) + lanes - zext(s.recv.msg.skipped, offset_bits)
            )
            absent = ~Lanes(0) << zext(s.recv.msg.count, lanes)
            s.unit.chosen @= (~Lanes(0) << zext(s.recv.msg.skipped, lanes)) & ~absent
            s.unit.on_path @= ~(~Positions(0) << zext(s.recv.msg.length, positions))
