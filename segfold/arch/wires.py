"""The bits of a message in one configuration, and which of them carry meaning.

The bit struct, the CL record, the lockstep comparison and the widths of storage all come from a `Format`.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

Fields: TypeAlias = dict[str, Any]
"""A message as plain numbers: for each wire an integer or `Fields`, or a list of either."""


class Guard(NamedTuple):
    """Entry i of a list has meaning if `wire` is a count above i, a mask with bit i, or a list of choices
    in which an entry with meaning is i."""

    rule: Literal["count", "mask", "choice"]
    wire: str


class Wire(NamedTuple):
    """A field of a message: a number of `item` bits or a message or, with `entries`, a list of them."""

    name: str
    item: "int | Format"
    entries: int = 0
    guard: Guard | None = None

    @property
    def item_bits(self) -> int:
        return self.item if isinstance(self.item, int) else self.item.bits()

    @property
    def bits(self) -> int:
        return self.item_bits * max(1, self.entries)


def set_bits(mask: int) -> list[int]:
    return [place for place in range(mask.bit_length()) if mask >> place & 1]


@dataclass(frozen=True)
class Format:
    """The first wire has the highest bits."""

    name: str
    wires: tuple[Wire, ...]

    def __getitem__(self, name: str) -> Wire:
        return {wire.name: wire for wire in self.wires}[name]

    def bits(self, *names: str) -> int:
        """Of these wires, or of all."""
        return sum(wire.bits for wire in (map(self.__getitem__, names) if names else self.wires))

    def meaning(self, fields: Fields) -> Fields:
        """Without the entries that carry none. A list with holes becomes a dict."""
        meant: Fields = {}
        for name, item, entries, guard in self.wires:
            value = fields[name]
            if isinstance(item, Format):
                value = [*map(item.meaning, value)] if entries else item.meaning(value)
            if guard and guard.rule == "count":
                value = value[: meant[guard.wire]]
            elif guard:
                by = meant[guard.wire]
                places = set_bits(by) if guard.rule == "mask" else sorted(set(by.values()))
                value = {place: value[place] for place in places if place < entries}
            meant[name] = value
        return meant

    def check(self, fields: Fields) -> None:
        """Raise ValueError if there are no bits for something. A negative number is in two's complement."""
        for name, item, entries, _ in self.wires:
            values = fields[name] if entries else (fields[name],)
            if entries and len(values) > entries:
                raise ValueError(f"`{name}` has {len(values)} entries, and there is room for {entries}")
            for value in values:
                if isinstance(item, Format):
                    item.check(value)
                elif not -1 << item - 1 <= value < 1 << item:
                    raise ValueError(f"{value:#x} is too wide for the {item} bits of `{name}`")
