"""The tile whose rows gather in the B loader's table."""

from pymtl3 import Component, InPort, OutPort, Wire, update, update_ff

from segfold.arch.layout import bits_for
from segfold.arch.sizes import TILE_PATIENCE, TILE_TIMEOUT
from segfold.arch.transactions import TILE_BITS, TILE_STEP
from segfold.rtl.b_loader.ranking import PLACE_BITS


class BTile(Component):
    """While it `gathers`, the `active` cursors go through the table, and only its `members` are `served`.

    A member that is served at the `ending` of its virtual row is `done` until the tile `ends`, which waits
    while the table `holds_closed` groups of the tile before. The `place` of the members that have
    none `earlier` is the `frontier` a cycle later. That is 0 if a PE row may yet show up behind them.
    """

    def construct(s, rows: int) -> None:
        s.active = InPort(rows)
        s.tiles = [InPort(TILE_BITS) for _ in range(rows)]
        s.place = [InPort(PLACE_BITS) for _ in range(rows)]
        s.earlier = [InPort(rows) for _ in range(rows)]
        s.served, s.ending = InPort(rows), InPort(rows)
        s.holds_groups, s.holds_closed = InPort(), InPort()
        s.gathers, s.ends = OutPort(), OutPort()
        s.members, s.done = OutPort(rows), OutPort(rows)
        s.frontier = OutPort(PLACE_BITS)

        half = 1 << TILE_BITS - 1
        s.number, s.begun = Wire(TILE_BITS), Wire(rows)
        # Cycles since a PE row last began, and cycles without a member.
        s.quiet, s.idle = Wire(bits_for(TILE_PATIENCE)), Wire(bits_for(TILE_TIMEOUT))
        # `served` comes late, so `was_begun` shows a cycle later that the `counted` cycles are void.
        s.was_begun, s.counted = Wire(rows), Wire(bits_for(TILE_PATIENCE))
        s.tiled, s.due, s.under_way = Wire(rows), Wire(rows), Wire(rows)
        s.expects = Wire()

        @update
        def up_members() -> None:
            for r in range(rows):
                s.tiled[r] @= s.active[r] & s.tiles[r][0]
                s.due[r] @= s.active[r] & (~s.tiles[r][0] | (s.tiles[r] + ~s.number >= half))
            s.gathers @= (s.tiled != 0) | (s.begun != 0) | s.holds_groups
            s.members @= s.due & ~s.done

        # Tiles are dealt in turn, so once a later one shows, a PE row that has not begun has an empty row.
        @update
        def up_end() -> None:
            s.quiet @= s.counted if s.begun == s.was_begun else 0
            s.under_way @= s.begun & ~s.done
            s.expects @= (~s.begun != 0) & (s.active == s.members) & (s.quiet != TILE_PATIENCE)
            is_over = (s.idle == TILE_TIMEOUT) | (~s.expects & (s.under_way == 0))
            s.ends @= s.gathers & (s.members == 0) & is_over & ~s.holds_closed

        s.hindmost = Wire(PLACE_BITS)

        @update
        def up_hindmost() -> None:
            s.hindmost @= 0
            if s.gathers:
                for r in range(rows):
                    if s.members[r] & ((s.earlier[r] & s.members) == 0):
                        s.hindmost @= s.hindmost | s.place[r]

        @update_ff
        def up_state() -> None:
            s.was_begun <<= s.begun
            if s.reset:
                s.number <<= 1
            elif s.ends & (s.active != 0) & (s.due == 0):
                s.number <<= s.number + TILE_STEP
            if s.reset | s.ends | ~s.gathers:
                s.begun <<= 0
                s.done <<= 0
                s.counted <<= 0
                s.idle <<= 0
                s.frontier <<= 0
            else:
                s.begun <<= s.begun | s.served
                s.done <<= s.done | (s.served & s.ending)
                s.frontier <<= 0 if s.expects | ((s.under_way & ~s.active) != 0) else s.hindmost
                s.counted <<= s.quiet + 1 if (s.begun != 0) & (s.quiet != TILE_PATIENCE) else s.quiet
                if (s.under_way == 0) | (s.members != 0):
                    s.idle <<= 0
                elif s.idle != TILE_TIMEOUT:
                    s.idle <<= s.idle + 1

    def line_trace(s) -> str:
        return f"{s.number}" if s.gathers else "  "
