"""The line of C that a PE row is filling, and the network that closes the holes in its beats."""

from pymtl3 import Component, InPort, OutPort, Wire, connect, mk_bits, update, update_ff, zext

from segfold.arch.layout import bits_for


class Gather(Component):
    """Combinational: the n-th `entry` that is `valid` goes to `bank[(first + n) mod width]`.

    Each half gathers its own entries, modulo half the width. A bank then has only two places to choose from,
    so the whole is a butterfly of 2:1 multiplexers. `count` is the number of entries.
    """

    def construct(s, bits: int, width: int) -> None:
        half, count_bits = width // 2, bits_for(width)
        s.valid = InPort(width)
        s.entry = [InPort(bits) for _ in range(width)]
        s.first = InPort(count_bits)
        s.bank = [OutPort(bits) for _ in range(width)]
        s.count = OutPort(count_bits)
        if width == 1:
            s.bank[0] //= s.entry[0]
            s.count //= s.valid
            return

        half_bits, last_bank, Bank = bits_for(half), width - 1, mk_bits(count_bits)
        # PyMTL3 translates no update block that names a child of its own class, so all goes through wires.
        s.half_first = [Wire(half_bits) for _ in range(2)]
        s.half_count = [Wire(half_bits) for _ in range(2)]
        s.from_half = [[Wire(bits) for _ in range(width)] for _ in range(2)]
        for side, name in enumerate(("low", "high")):
            part = Gather(bits, half)
            setattr(s, name, part)
            part.valid //= s.valid[side * half : (side + 1) * half]
            part.first //= s.half_first[side]
            part.count //= s.half_count[side]
            for n in range(half):
                part.entry[n] //= s.entry[side * half + n]
            for n in range(width):
                connect(s.from_half[side][n], part.bank[n % half])
        s.middle = Wire(count_bits)
        s.half_first[0] //= s.first[0:half_bits]
        s.half_first[1] //= s.middle[0:half_bits]

        @update
        def up_first() -> None:
            s.middle @= s.first + zext(s.half_count[0], count_bits)

        # With a select of its own for each side, a bit takes a single gate.
        @update
        def up_merge() -> None:
            s.count @= zext(s.half_count[0], count_bits) + zext(s.half_count[1], count_bits)
            for n in range(width):
                is_low = ((Bank(n) - s.first) & last_bank) < zext(s.half_count[0], count_bits)
                is_high = ((Bank(n) - s.middle) & last_bank) < zext(s.half_count[1], count_bits)
                s.bank[n] @= (s.from_half[0][n] if is_low else 0) | (s.from_half[1][n] if is_high else 0)


class LineBuffer(Component):
    """A line of `entries`, and room for what a beat of `width` brings beyond it. It holds `filled` entries.

    With `loads`, those of `beat` that are `valid` go behind them. With `leaves`, what lies beyond the `line`
    starts the next. A full line takes a beat only as it leaves.
    """

    def construct(s, bits: int, entries: int, width: int) -> None:
        filled_bits, count_bits = bits_for(entries), bits_for(width)
        s.filled = InPort(filled_bits)
        s.valid = InPort(width)
        s.beat = [InPort(bits) for _ in range(width)]
        s.loads = InPort()
        s.leaves = InPort()
        s.line = [OutPort(bits) for _ in range(entries)]

        places, last_place, beat_places = entries + width - 1, entries - 1, (1 << width) - 1
        first_places = beat_places >> 1
        Places = mk_bits(places)
        s.entry = [Wire(bits) for _ in range(places)]
        s.gather = Gather(bits, width)
        s.gather.valid //= s.valid
        s.gather.first //= s.filled[0:count_bits]
        for n in range(width):
            s.gather.entry[n] //= s.beat[n]
        for place in range(entries):
            s.line[place] //= s.entry[place]
        # Place p is in bank p mod `width`, so each entry of a beat goes to a bank of its own.
        s.arriving = [Wire(bits) for _ in range(places)]
        s.beyond = [Wire(bits) for _ in range(places)]
        for place in range(places):
            moves_here = place + entries < places
            s.arriving[place] //= s.gather.bank[place % width]
            s.beyond[place] //= s.entry[place + entries] if moves_here else s.arriving[place]
        s.first = Wire(filled_bits)
        s.carried = Wire(places)
        s.changes = Wire(places)

        # `loads` and `leaves` come late, so they only enable the registers.
        @update
        def up_places() -> None:
            s.first @= s.filled & last_place
            s.carried @= ~(~Places(0) << zext(s.first, places)) if s.filled > last_place else 0
            s.changes @= s.carried & first_places if s.leaves else 0
            if s.loads:
                s.changes @= s.changes | (Places(beat_places) << zext(s.first, places))

        @update_ff
        def up_entries() -> None:
            for p in range(places):
                if s.changes[p]:
                    s.entry[p] <<= s.beyond[p] if s.carried[p] else s.arriving[p]

    def line_trace(s) -> str:
        return f"{int(s.filled):>2}"
