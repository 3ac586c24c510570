"""The cache's sets: where a line's set is, its tags and LRU ages, and the bank that holds them."""

from pymtl3 import Component, InPort, OutPort, Wire, b1, mk_bits, mk_bitstruct, trunc, update, update_ff, zext

from segfold.arch.layout import LINE_ADDRESS_BITS, bits_for
from segfold.config.schema import CacheConfig
from segfold.rtl.lib.sram import Sram
from segfold.rtl.lib.valid_bits import ValidBits


class Geometry:
    """The widths and types of a cache. The number of sets is an odd factor times 2**`tag_shift`."""

    def __init__(self, cache: CacheConfig) -> None:
        self.bank_sets = cache.sets // cache.built_banks
        self.bank_frames = self.bank_sets * cache.ways
        self.bank_shift = cache.built_banks.bit_length() - 1
        self.tag_shift = (cache.sets & -cache.sets).bit_length() - 1
        self.odd_factor = cache.sets >> self.tag_shift
        self.tag_bits = LINE_ADDRESS_BITS - self.tag_shift
        self.bank_bits = bits_for(cache.built_banks - 1)
        self.index_bits = bits_for(self.bank_sets - 1)
        self.way_bits = bits_for(cache.ways - 1)
        self.frame_bits = bits_for(self.bank_frames - 1)
        self.question_bits = self.tag_bits + self.index_bits
        # The ages of a set's ways all differ, and the way used last has age 0.
        self.Use = mk_bitstruct(
            "SetUse", {"valid": mk_bits(cache.ways), "age": [mk_bits(self.way_bits)] * cache.ways}
        )
        self.Lookup = mk_bitstruct(
            "Lookup",
            {"bank": mk_bits(self.bank_bits), "frame": mk_bits(self.frame_bits), "missed": b1, "era": b1},
        )


class Remainder(Component):
    """Combinational: `remainder` is `value`, of `bits` bits, modulo `divisor`.

    A tree of narrow modular adders sums the remainders of the bits, which is far shallower than a divider.
    """

    def construct(s, bits: int, divisor: int) -> None:
        result_bits = bits_for(divisor - 1)
        sum_bits, adders = result_bits + 1, bits - 1
        s.value = InPort(bits)
        s.remainder = OutPort(result_bits)

        s.weight = [Wire(result_bits) for _ in range(bits)]
        for bit in range(bits):
            s.weight[bit] //= pow(2, bit, divisor)
        s.node = [Wire(result_bits) for _ in range(bits + adders)]
        s.remainder //= s.node[-1]

        @update
        def up_tree() -> None:
            for i in range(bits):
                s.node[i] @= s.weight[i] if s.value[i] else 0
            for i in range(adders):
                total = zext(s.node[2 * i], sum_bits) + zext(s.node[2 * i + 1], sum_bits)
                s.node[bits + i] @= trunc(total - divisor if total >= divisor else total, result_bits)


class SetLocator(Component):
    """Combinational: the set of `line`, which is `line` modulo the sets, as a `bank` and an `index` in it."""

    def construct(s, cache: CacheConfig) -> None:
        shape = Geometry(cache)
        bank_bits, index_bits, tag_bits = shape.bank_bits, shape.index_bits, shape.tag_bits
        bank_shift, tag_shift = shape.bank_shift, shape.tag_shift
        bank_mask, low_mask = cache.built_banks - 1, (1 << tag_shift) - 1
        s.line = InPort(LINE_ADDRESS_BITS)
        s.bank = OutPort(bank_bits)
        s.index = OutPort(index_bits)

        s.high = Wire(bits_for(shape.odd_factor - 1))
        if shape.odd_factor == 1:
            s.high //= 0
        else:
            s.modulo = Remainder(tag_bits, shape.odd_factor)
            s.modulo.value //= s.line[tag_shift:LINE_ADDRESS_BITS]
            s.modulo.remainder //= s.high

        @update
        def up_locate() -> None:
            number = (zext(s.high, LINE_ADDRESS_BITS) << tag_shift) | (s.line & low_mask)
            s.bank @= trunc(s.line & bank_mask, bank_bits)
            s.index @= trunc(number >> bank_shift, index_bits)


class TagCheck(Component):
    """Combinational: a lookup whose tag `equals` that of some ways, in a set of `stored` use or `blank`.

    `way` holds the line, or is the least recently used if it `missed`. It then `takes` the tag.
    `updated` is the set's use after this one.
    """

    def construct(s, cache: CacheConfig) -> None:
        shape = Geometry(cache)
        ways, oldest = cache.ways, cache.ways - 1
        s.equals = InPort(ways)
        s.stored = InPort(shape.Use)
        s.blank = InPort()
        s.missed = OutPort()
        s.way = OutPort(shape.way_bits)
        s.takes = OutPort(ways)
        s.updated = OutPort(shape.Use)

        Way = mk_bits(shape.way_bits)
        s.valid = Wire(ways)
        s.age = [Wire(Way) for _ in range(ways)]
        s.matching = Wire(ways)
        s.used = Wire(ways)
        s.used_age = Wire(Way)

        @update
        def up_check() -> None:
            s.valid @= 0 if s.blank else s.stored.valid
            s.matching @= s.valid & s.equals
            s.missed @= s.matching == 0
            for w in range(ways):
                s.age[w] @= Way(w) if s.blank else s.stored.age[w]
                s.takes[w] @= s.missed & (s.age[w] == oldest)
            s.used @= s.matching | s.takes
            s.way @= 0
            s.used_age @= Way(oldest) if s.missed else 0
            for w in range(ways):
                s.way @= s.way | (Way(w) if s.used[w] else 0)
                s.used_age @= s.used_age | (s.age[w] if s.matching[w] else 0)
            s.updated.valid @= s.valid | s.takes
            for w in range(ways):
                s.updated.age[w] @= 0 if s.used[w] else s.age[w] + 1 if s.age[w] < s.used_age else s.age[w]


class TagBank(Component):
    """One bank's sets. A cycle after `read` has looked for `tag` in set `index`, it gives `way` and `missed`.

    It writes the set in that cycle. If the next lookup is in the same set, registers stand in for what is
    written. Each way's tags have their own memory, so that is only one tag. `clear` empties every set.
    A miss in a full set `evicts`.
    """

    def construct(s, cache: CacheConfig) -> None:
        shape, ways = Geometry(cache), cache.ways
        s.clear = InPort()
        s.read = InPort()
        s.index = InPort(shape.index_bits)
        s.tag = InPort(shape.tag_bits)
        s.missed = OutPort()
        s.way = OutPort(shape.way_bits)
        s.evicts = OutPort()

        s.checking = Wire()
        s.checked_index = Wire(shape.index_bits)
        s.checked_tag = Wire(shape.tag_bits)
        s.uses = Sram(shape.Use.nbits, shape.bank_sets)
        s.tags = [Sram(shape.tag_bits, shape.bank_sets) for _ in range(ways)]
        for sram in (s.uses, *s.tags):
            sram.read_address //= s.index
            sram.write_address //= s.checked_index
        for sram in s.tags:
            sram.write_data //= s.checked_tag
        s.uses.write //= s.checking
        s.check = TagCheck(cache)
        s.check.missed //= s.missed
        s.check.way //= s.way
        s.in_use = ValidBits(shape.bank_sets)
        s.in_use.clear //= s.clear
        s.in_use.mark //= s.read
        s.in_use.index //= s.index
        s.collides = Wire()
        s.writes = Wire(ways)
        # What could not be read, since it was being written, and what stands in for it.
        s.stale_use, s.written_use = Wire(), Wire(shape.Use)
        s.stale_tags, s.equals_written = Wire(ways), Wire()

        @update
        def up_stored() -> None:
            if s.stale_use:
                s.check.stored @= s.written_use
            else:
                s.check.stored @= s.uses.read_data
            for w in range(ways):
                equals_read = s.tags[w].read_data == s.checked_tag
                s.check.equals[w] @= s.equals_written if s.stale_tags[w] else equals_read

        @update
        def up_access() -> None:
            s.collides @= s.checking & (s.checked_index == s.index)
            s.evicts @= s.checking & s.missed & ~s.check.blank & (~s.check.stored.valid == 0)
            s.uses.write_data @= s.check.updated
            s.uses.read @= s.read & s.in_use.valid & ~s.collides
            for w in range(ways):
                # A set's first lookup writes every way, so that none is read before it is written.
                s.writes[w] @= s.checking & (s.check.takes[w] | s.check.blank)
                s.tags[w].write @= s.writes[w]
                s.tags[w].read @= s.read & s.in_use.valid & ~(s.collides & s.writes[w])

        @update_ff
        def up_state() -> None:
            s.checking <<= s.read & ~s.reset
            if s.checking:
                s.written_use <<= s.check.updated
            if s.read:
                s.checked_index <<= s.index
                s.checked_tag <<= s.tag
                s.check.blank <<= ~s.in_use.valid
                s.stale_use <<= s.collides
                s.stale_tags <<= s.writes if s.collides else 0
                s.equals_written <<= s.tag == s.checked_tag
