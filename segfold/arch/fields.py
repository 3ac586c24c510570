"""How the fields of a transaction travel on wires.

A transaction is a named tuple. Each field is another transaction, or is `Annotated` with a `Kind`.
"""

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, get_args

from segfold.arch.layout import bits_for
from segfold.arch.wires import Fields, Format, Guard, Wire, set_bits
from segfold.config.schema import Config

Size: TypeAlias = int | Callable[[Config], int]


def _size(size: Size, config: Config) -> int:
    return size if isinstance(size, int) else size(config)


def _mask(places: Iterable[int]) -> int:
    return sum(1 << int(place) for place in set(places))


def _picked(items: list[int], places: Iterable[int]) -> list[int]:
    """A count beyond the message's room gives zeros, so that a monitor sees the wrong length."""
    return [items[place] if place < len(items) else 0 for place in places]


class Kind(ABC):
    """`name` is that of the field."""

    @abstractmethod
    def wires(self, name: str, config: Config) -> list[Wire]: ...

    @abstractmethod
    def encode(self, name: str, value: Any, config: Config) -> Fields: ...

    @abstractmethod
    def decode(self, name: str, fields: Fields, config: Config) -> Any: ...


class Number(Kind):
    """An unsigned number. Its wire has the field's name, unless `wire` gives another."""

    def __init__(self, bits: Size, wire: str = "") -> None:
        self._bits, self._wire = bits, wire

    def wires(self, name: str, config: Config) -> list[Wire]:
        return [Wire(self._wire or name, _size(self._bits, config))]

    def encode(self, name: str, value: Any, config: Config) -> Fields:
        return {self._wire or name: int(value)}

    def decode(self, name: str, fields: Fields, config: Config) -> Any:
        return fields[self._wire or name]


class Truth(Number):
    def __init__(self) -> None:
        super().__init__(1)

    def decode(self, name: str, fields: Fields, config: Config) -> Any:
        return bool(fields[name])


class LowBits(Number):
    """A number so little above the field `base` that its low bits tell it."""

    def __init__(self, bits: Size, base: str) -> None:
        super().__init__(bits)
        self._base = base

    def encode(self, name: str, value: Any, config: Config) -> Fields:
        return {name: int(value) % (1 << _size(self._bits, config))}

    def decode(self, name: str, fields: Fields, config: Config) -> Any:
        return fields[self._base] + (fields[name] - fields[self._base]) % (1 << _size(self._bits, config))


class Numbers(Kind):
    """A list of numbers. One that is short ends in zeros."""

    def __init__(self, wire: str, bits: Size, entries: Size) -> None:
        self._wire, self._bits, self._entries = wire, bits, entries

    def _list(self, config: Config, guard: Guard | None = None) -> Wire:
        return Wire(self._wire, _size(self._bits, config), _size(self._entries, config), guard)

    def wires(self, name: str, config: Config) -> list[Wire]:
        return [self._list(config)]

    def encode(self, name: str, value: Any, config: Config) -> Fields:
        return {self._wire: [*map(int, value)]}

    def decode(self, name: str, fields: Fields, config: Config) -> Any:
        return fields[self._wire]


class Counted(Numbers):
    """A list whose length is on the wire `count`, which all such lists of a message share."""

    def wires(self, name: str, config: Config) -> list[Wire]:
        numbers = self._list(config, Guard("count", "count"))
        return [Wire("count", bits_for(numbers.entries)), numbers]

    def encode(self, name: str, value: Any, config: Config) -> Fields:
        return super().encode(name, value, config) | {"count": len(value)}

    def decode(self, name: str, fields: Fields, config: Config) -> Any:
        return _picked(fields[self._wire], range(fields["count"]))


class Scattered(Numbers):
    """A list whose entries lie where the mask `valid` says, which all such lists of a message share."""

    def wires(self, name: str, config: Config) -> list[Wire]:
        numbers = self._list(config, Guard("mask", "valid"))
        return [Wire("valid", numbers.entries), numbers]

    def encode(self, name: str, value: Any, config: Config) -> Fields:
        return super().encode(name, value, config) | {"valid": (1 << len(value)) - 1}

    def decode(self, name: str, fields: Fields, config: Config) -> Any:
        return _picked(fields[self._wire], set_bits(fields["valid"]))


class ByPlace(Kind):
    """A mapping from some of so many `places` to numbers. The wire `mask` has those places."""

    def __init__(self, bits: Size, mask: str, places: Size) -> None:
        self._bits, self._mask, self._places = bits, mask, places

    def wires(self, name: str, config: Config) -> list[Wire]:
        places, bits = _size(self._places, config), _size(self._bits, config)
        return [Wire(self._mask, places), Wire(name, bits, places, Guard("mask", self._mask))]

    def encode(self, name: str, value: Any, config: Config) -> Fields:
        places = range(_size(self._places, config))
        return {self._mask: _mask(value), name: [int(value.get(place, 0)) for place in places]}

    def decode(self, name: str, fields: Fields, config: Config) -> Any:
        return {place: fields[name][place] for place in set_bits(fields[self._mask])}


class ByRow(ByPlace):
    """A mapping from some PE rows to numbers. The mask `rows` has those PE rows."""

    def __init__(self, bits: Size) -> None:
        super().__init__(bits, "rows", lambda config: config.array.rows)


class Rows(Kind):
    """Some PE rows, as a mask. With `among`, it is a set, and only the bits of that mask count."""

    def __init__(self, among: str = "") -> None:
        self._among = among

    def wires(self, name: str, config: Config) -> list[Wire]:
        return [Wire(name, config.array.rows)]

    def encode(self, name: str, value: Any, config: Config) -> Fields:
        return {name: _mask(value)}

    def decode(self, name: str, fields: Fields, config: Config) -> Any:
        return set(set_bits(fields[name] & fields[self._among])) if self._among else set_bits(fields[name])


class _Nested(Kind):
    def __init__(self, transaction: type) -> None:
        self._transaction = transaction

    def wires(self, name: str, config: Config) -> list[Wire]:
        return [Wire(name, format_of(self._transaction, config))]

    def encode(self, name: str, value: Any, config: Config) -> Fields:
        return {name: encode(self._transaction, value, config)}

    def decode(self, name: str, fields: Fields, config: Config) -> Any:
        return decode(self._transaction, fields[name], config)


class Lanes(Kind):
    """A segment for each multicast lane, on the wires of one segment.

    No PE row is in two, so they share what is by PE row, and `lane` says which entry of `b` is that row's.
    Each lane keeps its number, so one that is unused below the last has no PE rows.
    """

    _lane = ByRow(lambda config: bits_for(config.multicast.width - 1))

    def __init__(self, segment: type) -> None:
        self._segment = segment

    def wires(self, name: str, config: Config) -> list[Wire]:
        *by_row, b = format_of(self._segment, config).wires
        by_lane = b._replace(entries=config.multicast.width, guard=Guard("choice", "lane"))
        return [*by_row, *self._lane.wires("lane", config), by_lane]

    def encode(self, name: str, value: Any, config: Config) -> Fields:
        lane_of = {row: lane for lane, segment in enumerate(value) for row in segment.a}
        if len(lane_of) < sum(len(segment.a) for segment in value):
            raise ValueError("a PE row is on two lanes")
        kinds = _kinds(self._segment)
        return {
            **self._lane.encode("lane", lane_of, config),
            **kinds["a"].encode("a", {row: value[lane].a[row] for row, lane in lane_of.items()}, config),
            "last": _mask(row for segment in value for row in segment.last if row in segment.a),
            "b": [kinds["b"].encode("b", segment.b, config)["b"] for segment in value],
        }

    def decode(self, name: str, fields: Fields, config: Config) -> Any:
        lane_of, segments = self._lane.decode("lane", fields, config), []
        for lane in range(max(lane_of.values(), default=-1) + 1):
            rows = _mask(row for row in lane_of if lane_of[row] == lane)
            b = fields["b"][lane] if rows and lane < len(fields["b"]) else fields["b"][0] | {"count": 0}
            segments.append(decode(self._segment, fields | {"rows": rows, "b": b}, config))
        return segments


@functools.cache
def _kinds(transaction: type) -> dict[str, Kind]:
    """Of the tuple's fields, and then of any that are reached by name alone."""
    kinds, classes = {}, reversed(transaction.__mro__)
    for name, annotation in (item for base in classes for item in inspect.get_annotations(base).items()):
        kind = (
            _Nested(annotation) if hasattr(annotation, "_fields") else (annotation, *get_args(annotation))[-1]
        )
        if not isinstance(kind, Kind):
            raise TypeError(f"{transaction.__name__}.{name} must be a transaction, or Annotated with a Kind")
        kinds[name] = kind
    return kinds


def format_of(transaction: type, config: Config) -> Format:
    """The numbers come first, so that a guard precedes what it guards, and then the lists and messages."""
    wires = dict.fromkeys(
        wire for name, kind in _kinds(transaction).items() for wire in kind.wires(name, config)
    )
    in_order = sorted(wires, key=lambda wire: bool(wire.entries) or isinstance(wire.item, Format))
    return Format(transaction.__name__, tuple(in_order))


def encode(transaction: type, values: Iterable[Any], config: Config) -> Fields:
    """Lists may be shorter than their wires. Of two fields that share a wire, the first sets it."""
    fields: Fields = {}
    whole: Any = values if isinstance(values, transaction) else transaction(*values)
    for name, kind in _kinds(transaction).items():
        fields = kind.encode(name, getattr(whole, name), config) | fields
    return fields


def decode(transaction: type, fields: Fields, config: Config) -> Any:
    return transaction(
        **{name: kind.decode(name, fields, config) for name, kind in _kinds(transaction).items()}
    )
