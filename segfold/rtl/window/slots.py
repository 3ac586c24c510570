"""Where the window's segments stay: a bank of slots per lane, each with a single write port."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, update, update_ff, zext

from segfold.arch.layout import bits_for


def slot_bits(banks: int, depth: int) -> int:
    """A slot's number is its bank, and below that its index in the bank."""
    return bits_for(banks - 1) + bits_for(depth - 1)


class SlotBank(Component):
    """`depth` registers with one write port, and `reads` ports that show the slot in their mask, or zero.

    Synthesis makes a multiplexer half as large again if it can see the decoder too.
    """

    def construct(s, bits: int, depth: int, reads: int) -> None:
        s.write_mask = InPort(depth)
        s.write_data = InPort(bits)
        s.read_mask = [InPort(depth) for _ in range(reads)]
        s.read_data = [OutPort(bits) for _ in range(reads)]
        s.slots = [Wire(bits) for _ in range(depth)]

        @update
        def up_read() -> None:
            for n in range(reads):
                s.read_data[n] @= 0
                for i in range(depth):
                    if s.read_mask[n][i]:
                        s.read_data[n] @= s.read_data[n] | s.slots[i]

        @update_ff
        def up_write() -> None:
            for i in range(depth):
                if s.write_mask[i]:
                    s.slots[i] <<= s.write_data


class SlotFile(Component):
    """One field of every slot. With `write[b]`, bank b stores the `write_data` of lane `source[b]`."""

    def construct(s, bits: int, lanes: int, depth: int, reads: int) -> None:
        index_bits, number_bits = bits_for(depth - 1), slot_bits(lanes, depth)
        s.write = InPort(lanes)
        s.write_index = [InPort(index_bits) for _ in range(lanes)]
        s.source = [InPort(bits_for(lanes - 1)) for _ in range(lanes)]
        s.write_data = [InPort(bits) for _ in range(lanes)]
        s.read_slot = [InPort(number_bits) for _ in range(reads)]
        s.read_data = [OutPort(bits) for _ in range(reads)]

        Lane, Index = mk_bits(bits_for(lanes - 1)), mk_bits(index_bits)
        s.banks = [SlotBank(bits, depth, reads) for _ in range(lanes)]

        @update
        def up_write() -> None:
            for b in range(lanes):
                s.banks[b].write_data @= s.write_data[s.source[b]]
                s.banks[b].write_mask @= zext(s.write[b], depth) << zext(s.write_index[b], depth)

        @update
        def up_decode() -> None:
            for n in range(reads):
                for b in range(lanes):
                    for i in range(depth):
                        s.banks[b].read_mask[n][i] @= s.read_slot[n] == concat(Lane(b), Index(i))

        @update
        def up_read() -> None:
            for n in range(reads):
                s.read_data[n] @= 0
                for b in range(lanes):
                    s.read_data[n] @= s.read_data[n] | s.banks[b].read_data[n]


class SlotPool(Component):
    """Finds a `slot` for each lane that `has_slot`, and keeps it from `accepted` until it is `freed`.

    In the order of their `rank`, the lanes get the banks that are not full, which have the same order.
    A segment that is `in_line` is written before it is known to be accepted.
    """

    def construct(s, lanes: int, depth: int) -> None:
        lane_bits, index_bits = bits_for(lanes - 1), bits_for(depth - 1)
        s.rank = [InPort(lane_bits) for _ in range(lanes)]
        s.has_slot = OutPort(lanes)
        s.slot = [OutPort(slot_bits(lanes, depth)) for _ in range(lanes)]
        s.in_line = InPort(lanes)
        s.accepted = InPort(lanes)
        s.frees = InPort(lanes)
        s.freed = [InPort(slot_bits(lanes, depth)) for _ in range(lanes)]
        s.write = OutPort(lanes)
        s.write_index = [OutPort(index_bits) for _ in range(lanes)]
        s.source = [OutPort(lane_bits) for _ in range(lanes)]

        Lane, Index = mk_bits(lane_bits), mk_bits(index_bits)
        s.free = [Wire(depth) for _ in range(lanes)]
        s.first_free = [Wire(depth) for _ in range(lanes)]
        # For each bank, the lane that it serves, as a mask.
        s.serves = [Wire(lanes) for _ in range(lanes)]
        s.returned = [Wire(depth) for _ in range(lanes)]
        all_slots = (1 << depth) - 1

        # Counts are unary, which needs no adder: bit n says that there are more than n.
        Count = mk_bits(lanes)
        s.open_banks = Wire(lanes)

        # The window needs this long before it needs the slots.
        @update
        def up_count() -> None:
            s.open_banks @= 0
            for b in range(lanes):
                if s.free[b] != 0:
                    s.open_banks @= (s.open_banks << 1) | 1
            for n in range(lanes):
                s.has_slot[n] @= (s.open_banks & (Count(1) << zext(s.rank[n], lanes))) != 0

        @update
        def up_find() -> None:
            for n in range(lanes):
                s.slot[n] @= 0
            for b in range(lanes):
                s.first_free[b] @= s.free[b] & ~(s.free[b] - 1)
                s.write_index[b] @= 0
                for i in range(depth):
                    s.write_index[b] @= s.write_index[b] | (Index(i) if s.first_free[b][i] else 0)
                turn = Count(1)
                for other in range(lanes):
                    if (s.rank[other] < s.rank[b]) & (s.free[other] != 0):
                        turn = turn << 1
                s.source[b] @= 0
                for n in range(lanes):
                    s.serves[b][n] @= (s.free[b] != 0) & ((turn & (Count(1) << zext(s.rank[n], lanes))) != 0)
                    if s.serves[b][n]:
                        s.source[b] @= s.source[b] | Lane(n)
                        s.slot[n] @= s.slot[n] | concat(Lane(b), s.write_index[b])

        @update
        def up_write() -> None:
            for b in range(lanes):
                s.write[b] @= (s.serves[b] & s.in_line) != 0

        @update
        def up_return() -> None:
            for b in range(lanes):
                for i in range(depth):
                    s.returned[b][i] @= 0
                    for n in range(lanes):
                        is_this = s.freed[n] == concat(Lane(b), Index(i))
                        s.returned[b][i] @= s.returned[b][i] | (s.frees[n] & is_this)

        @update_ff
        def up_free() -> None:
            for b in range(lanes):
                kept = s.free[b] & ~s.first_free[b] if (s.serves[b] & s.accepted) != 0 else s.free[b]
                s.free[b] <<= all_slots if s.reset else kept | s.returned[b]

    def line_trace(s) -> str:
        return " ".join(f"{int(free).bit_count():>2}" for free in s.free)
