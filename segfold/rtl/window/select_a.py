"""SelectA as combinational logic on masks over the window's ages. Bit 0 is the oldest segment."""

from pymtl3 import Component, InPort, OutPort, Wire, update

from segfold.pymtl_fixes.own_blocks import OwnBlocks


class CountStage(Component):
    """One level of a parallel prefix count, in unary, that saturates at `limit`.

    Bit i of `over[n]` says that more than n bits are set among the `span` bits that end at bit i.
    `doubled` is the same for twice the span.
    """

    def construct(s, width: int, limit: int, span: int) -> None:
        s.over = [InPort(width) for _ in range(limit)]
        s.doubled = [OutPort(width) for _ in range(limit)]
        # What the lower span must have for a total over n, if the upper span is over m.
        s.rest = [[Wire(width) for _ in range(limit)] for _ in range(limit)]
        for n in range(limit):
            for m in range(limit):
                s.rest[n][m] //= s.over[n - 1 - m] if m < n else 0

        @update
        def up_count() -> None:
            for n in range(limit):
                s.doubled[n] @= s.over[n] | (s.over[n] << span)
                for m in range(limit):
                    s.doubled[n] @= s.doubled[n] | (s.over[m] & (s.rest[n][m] << span))


class PrefixCount(Component):
    """Bit i of `over[n]` says that more than n bits of `mask` are set, from bit 0 to bit i."""

    def construct(s, width: int, limit: int) -> None:
        s.mask = InPort(width)
        s.over = [OutPort(width) for _ in range(limit)]

        stages = [CountStage(width, limit, 1 << level) for level in range((width - 1).bit_length())]
        # As a list, the stages would share one array of wires, which Verilator takes for a loop.
        for level, stage in enumerate(stages):
            setattr(s, f"stage{level}", stage)
        for n in range(limit):
            over = s.mask if n == 0 else 0
            for stage in stages:
                stage.over[n] //= over
                over = stage.doubled[n]
            s.over[n] //= over


class SelectA(OwnBlocks):
    """Gives the lanes to the oldest segments that a PE row with credit wants next.

    In: `pending[r]`, the ages that row r has yet to get, and `may_send`, the rows that can take a segment.
    Out: `pick[l]`, lane l's age as a mask, if it is `used`; `finishes[l]`, that no row still waits for it;
    `retired`, how many finish, in unary, and `from_gap[n]`, the ages from the n-th of those upwards;
    `served`, the rows that get a segment, and for each `taken[r]`, its age, and `lane[r]`; `next_of[r]`, the
    age that row r asks for.
    """

    def construct(s, rows: int, size: int, lanes: int, lane_bits: int, in_order: int) -> None:
        s.pending = [InPort(size) for _ in range(rows)]
        s.may_send = InPort(rows)
        s.next_of = [OutPort(size) for _ in range(rows)]
        s.pick = [OutPort(size) for _ in range(lanes)]
        s.used = OutPort(lanes)
        s.finishes = OutPort(lanes)
        s.retired = OutPort(lanes)
        s.from_gap = [OutPort(size) for _ in range(lanes)]
        s.served = OutPort(rows)
        s.taken = [OutPort(size) for _ in range(rows)]
        s.lane = [OutPort(lane_bits) for _ in range(rows)]

        s.chosen = Wire(rows)
        s.choose_rows(rows, size, lanes)
        s.wanted = Wire(size)
        s.blocked = Wire(size)
        # The segments that would finish are counted beside those that are wanted, and not after them.
        s.wants = PrefixCount(size, lanes)
        s.ends = PrefixCount(size, lanes)
        s.wants.mask //= s.wanted
        s.reached = Wire(size)
        last_lane, youngest = lanes - 1, size - 1

        # The greedy scan can only ever give a row its oldest segment, so all rows can look at once.
        @update
        def up_request() -> None:
            s.wanted @= 0
            s.blocked @= 0
            for r in range(rows):
                s.next_of[r] @= s.pending[r] & ~(s.pending[r] - 1) if s.chosen[r] else 0
                s.wanted @= s.wanted | s.next_of[r]
                s.blocked @= s.blocked | (s.pending[r] & ~s.next_of[r])
            if in_order == 1:
                s.wanted @= s.wanted & ~s.blocked & (s.blocked - 1)
            s.ends.mask @= s.wanted & ~s.blocked

        @update
        def up_grant() -> None:
            s.reached @= ~(s.wants.over[last_lane] << 1)
            for n in range(lanes):
                s.pick[n] @= s.wants.over[n] & ~(s.wants.over[n] << 1)
                s.used[n] @= s.wants.over[n][youngest]
                s.finishes[n] @= (s.pick[n] & ~s.blocked) != 0
                s.retired[n] @= (s.ends.over[n] & s.reached) != 0
                s.from_gap[n] @= s.ends.over[n] if s.retired[n] else 0
            for r in range(rows):
                s.taken[r] @= s.next_of[r] & s.wanted & s.reached
                s.served[r] @= s.taken[r] != 0
                s.lane[r] @= 0
                for n in range(1, lanes):
                    if (s.next_of[r] & s.pick[n]) != 0:
                        s.lane[r] @= n

    def choose_rows(s, rows: int, size: int, lanes: int) -> None:
        """Drive `chosen`, those of the rows in `may_send` that take part. Another policy overrides this."""
        s.chosen //= s.may_send
