"""The index-to-PE mapper: a copy of a virtual row's columns, which may be stale, and a search in it."""

from pymtl3 import Component, InPort, OutPort, Wire, connect, mk_bits, update, update_ff, zext

from segfold.arch.hooks import RowSizes, row_sizes
from segfold.arch.layout import bits_for
from segfold.arch.unit_messages import IpmRequest, IpmResponse
from segfold.config.schema import Config
from segfold.rtl.array.hooks import StartOf
from segfold.rtl.array.unit import Unit
from segfold.rtl.lib.fields import add_fields, field


class Ipm(Component):
    """Keeps a key for each of `positions`, and brings up to `write_ports` of them up to date a cycle.

    `keys` has the PEs' present columns side by side, and `changed` marks those that are new in this cycle.
    The lowest positions are written first, and `writes` counts the last cycle's. It `forgets` the keys that
    a mask marks. While `en` is high, `start` is a legal start for `col`, in the same cycle.
    """

    def construct(s, sizes: RowSizes, write_ports: int, start_of: type = StartOf) -> None:
        positions, column_bits = sizes.positions, sizes.column_bits
        ports = min(write_ports, positions)
        write_bits = bits_for(ports)
        s.keys = InPort(positions * column_bits)
        s.changed = InPort(positions)
        s.forgets = InPort(positions)
        s.writes = OutPort(write_bits)
        s.en = InPort()
        s.col = InPort(column_bits)
        s.start = OutPort(bits_for(positions))

        s.key = [Wire(column_bits) for _ in range(positions)]
        add_fields(s, "present", s.keys, column_bits)
        s.known = Wire(positions)
        s.behind = Wire(positions)
        s.waiting = Wire(positions)
        s.written = Wire(positions)
        s.ports_used = Wire(write_bits)
        s.search = start_of(sizes)
        for name in ("en", "col", "known", "start"):
            connect(getattr(s.search, name), getattr(s, name))
        for p in range(positions):
            s.search.key[p] //= s.key[p]

        @update
        def up_grant() -> None:
            wanted = s.behind | s.changed
            s.waiting @= wanted
            s.ports_used @= 0
            for _port in range(ports):
                s.ports_used @= s.ports_used + zext(s.waiting != 0, write_bits)
                s.waiting @= s.waiting & (s.waiting - 1)
            s.written @= wanted & ~s.waiting

        @update_ff
        def up_write() -> None:
            if s.written != 0:
                for p in range(positions):
                    if s.written[p]:
                        s.key[p] <<= s.present[p]
            if s.reset:
                s.known <<= 0
                s.behind <<= 0
                s.writes <<= 0
            else:
                s.known <<= (s.known | s.written) & ~s.forgets
                s.behind <<= s.waiting & ~s.forgets
                s.writes <<= s.ports_used

    def line_trace(s) -> str:
        return f"{int(s.known).bit_count():>3} keys {int(s.behind).bit_count():>3} behind"


class IpmRTL(Unit):
    def construct(s, config: Config) -> None:
        s.add_streams(IpmRequest, IpmResponse, config)
        positions, column_bits = config.array.positions, config.array.column_bits
        Mask = mk_bits(positions)
        s.unit = Ipm(row_sizes(config.array), config.array.ipm_write_ports)
        s.unit.en //= s.recv.val
        s.unit.col //= s.recv.msg.col
        for p in range(positions):
            connect(field(s.unit.keys, p, column_bits), s.recv.msg.col)
        s.recv.rdy //= s.responses.recv.rdy
        s.responses.recv.msg.start //= s.unit.start

        @update
        def up_request() -> None:
            accepts = s.recv.val & s.recv.rdy
            s.unit.forgets @= ~Mask(0) if accepts & s.recv.msg.clears else 0
            s.unit.changed @= (
                Mask(1) << zext(s.recv.msg.position, positions) if accepts & s.recv.msg.writes else 0
            )
            s.responses.recv.val @= s.recv.val & ~s.recv.msg.clears & ~s.recv.msg.writes
