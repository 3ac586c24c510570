"""The row shifter places the elements of a segment at consecutive positions of a virtual row."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, connect, mk_bits, trunc, update, zext

from segfold.config.schema import Config
from segfold.messages import bits_for
from segfold.rtl.fields import field
from segfold.rtl.unit import Unit
from segfold.unit_messages import shifter_streams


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
    """Combinational. Lays the `chosen` run of elements, side by side in `col` and `value`, from `start` on.

    Those that land `on_path` are `placed`, and `targets` marks their positions. A segment is no longer than
    `cols`, so positions p and p + cols share place p of `slot_col` and `slot_value`.
    """

    def construct(s, lanes: int, cols: int, positions: int, column_bits: int, value_bits: int) -> None:
        s.chosen = InPort(lanes)
        s.col = InPort(lanes * column_bits)
        s.value = InPort(lanes * value_bits)
        s.start = InPort(bits_for(positions))
        s.on_path = InPort(positions)
        s.placed = OutPort(lanes)
        s.targets = OutPort(positions)
        s.slot_col = OutPort(cols * column_bits)
        s.slot_value = OutPort(cols * value_bits)

        lane_bits, step_bits, sum_bits = bits_for(lanes - 1), bits_for(cols - 1), bits_for(positions + cols)
        Lane, col_word, value_word = mk_bits(lane_bits), cols * column_bits, cols * value_bits
        s.first = Wire(lanes)
        s.skipped = Wire(lane_bits)
        s.steps = Wire(step_bits)
        s.cols = Rotator(cols, column_bits)
        s.values = Rotator(cols, value_bits)
        for rotator, slots in ((s.cols, s.slot_col), (s.values, s.slot_value)):
            rotator.steps //= s.steps
            rotator.rotated //= slots

        @update
        def up_place() -> None:
            s.first @= s.chosen & ~(s.chosen << 1)
            s.skipped @= 0
            if s.chosen != 0:
                for i in range(lanes):
                    s.skipped @= s.skipped | (Lane(i) if s.first[i] else Lane(0))
            run = zext(s.chosen >> zext(s.skipped, lanes), positions)
            room = s.on_path >> zext(s.start, positions)
            s.targets @= (run << zext(s.start, positions)) & s.on_path
            s.placed @= s.chosen & (trunc(room, lanes) << zext(s.skipped, lanes))
            s.steps @= trunc((zext(s.start, sum_bits) + cols - zext(s.skipped, sum_bits)) % cols, step_bits)

        @update
        def up_widen() -> None:
            s.cols.items @= zext(s.col, col_word)
            s.values.items @= zext(s.value, value_word)

    def line_trace(s) -> str:
        return f"{int(s.placed).bit_count():>2} at {int(s.start):>3}" if s.chosen else " " * 9


class ShifterRTL(Unit):
    def construct(s, config: Config) -> None:
        s.add_streams(shifter_streams(config))
        lanes, cols, positions = config.segment_length, config.array.cols, config.array.positions
        segment, shifted, column_bits = s.recv.msg, s.responses.recv.msg, config.array.column_bits
        s.unit = Shifter(lanes, cols, positions, column_bits, 32)
        s.unit.start //= segment.start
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
        Lanes, Positions = mk_bits(lanes), mk_bits(positions)

        @update
        def up_masks() -> None:
            absent = ~Lanes(0) << zext(s.recv.msg.count, lanes)
            s.unit.chosen @= (~Lanes(0) << zext(s.recv.msg.skipped, lanes)) & ~absent
            s.unit.on_path @= ~(~Positions(0) << zext(s.recv.msg.length, positions))
