"""Between a transaction and the bit-level message of the same name."""

from typing import Any

from segfold.arch import transactions
from segfold.arch.messages import Messages, make
from segfold.arch.transactions import (
    Beat,
    BRow,
    Credit,
    Elements,
    Segment,
    Selection,
    Slice,
)
from segfold.config.schema import Config
from segfold.errors import ContractError


def _make(kind: Any, **fields: Any) -> Any:
    message = make(kind, **fields)
    for name, value in fields.items():
        if isinstance(value, list) and len(value) > (room := len(getattr(message, name))):
            raise ValueError(f"`{name}` has {len(value)} entries, and there is room for {room}")
    return message


def _mask(places: Any) -> int:
    return sum(1 << int(place) for place in set(places))


def _places(mask: Any) -> list[int]:
    bits = int(mask)
    return [place for place in range(mask.nbits) if bits >> place & 1]


def _ints(items: Any) -> list[int]:
    return list(map(int, items))


def _picked(items: list[Any], places: Any) -> list[int]:
    """A count beyond the message's room gives zeros, so that a monitor sees the wrong length."""
    return [int(items[place]) if place < len(items) else 0 for place in places]


class Codec:
    """For the messages of one configuration."""

    def __init__(self, config: Config) -> None:
        self._messages, self._rows = Messages(config), range(config.array.rows)

    def encode(self, transaction: Any) -> Any:
        """Raises ContractError rather than lose what the message has no bits for."""
        try:
            return self._encode(transaction)
        except ValueError as error:
            reason = str(error).splitlines()[0]
            raise ContractError(f"{transaction} does not fit its message: {reason}") from None

    def _encode(self, transaction: Any) -> Any:
        kind = getattr(self._messages, type(transaction).__name__)
        match transaction:
            case Slice(start, length):
                return _make(kind, start=int(start), count=int(length))
            case Elements(cols, values):
                return _make(kind, count=len(cols), col=_ints(cols), value=_ints(values))
            case Beat(cols, values):
                return _make(kind, valid=_mask(range(len(cols))), col=_ints(cols), value=_ints(values))
            case Credit(rows):
                return _make(kind, rows=_mask(rows))
            case Segment(a, last, b):
                return _make(kind, rows=_mask(a), last=_mask(last), a=self._by_row(a), b=self._encode(b))
            case Selection(lanes):
                a = {row: value for segment in lanes for row, value in segment.a.items()}
                if len(a) < sum(len(segment.a) for segment in lanes):
                    raise ValueError("a PE row is on two lanes")
                return _make(
                    kind,
                    rows=_mask(a),
                    last=_mask(row for segment in lanes for row in segment.last if row in segment.a),
                    a=self._by_row(a),
                    lane=self._by_row({row: lane for lane, segment in enumerate(lanes) for row in segment.a}),
                    b=[self._encode(segment.b) for segment in lanes],
                )
            case BRow():
                transaction = transaction._replace(stop=transaction.stop % (1 << kind().stop.nbits))
        return _make(kind, **{name: self._field(value) for name, value in transaction._asdict().items()})

    def _by_row(self, values: Any) -> list[int]:
        return [int(values.get(row, 0)) for row in self._rows]

    def _field(self, value: Any) -> Any:
        if hasattr(value, "_fields"):
            return self._encode(value)
        return _ints(value) if hasattr(value, "__len__") else int(value)

    def decode(self, message: Any) -> Any:
        kind = getattr(transactions, type(message).__name__)
        if kind is Slice:
            return Slice(int(message.start), int(message.count))
        if kind in (Elements, Beat):
            places = _places(message.valid) if kind is Beat else range(int(message.count))
            return kind(_picked(message.col, places), _picked(message.value, places))
        if kind is Credit:
            return Credit(_places(message.rows))
        if kind is Segment:
            return self._segment(message, _places(message.rows), message.b)
        if kind is Selection:
            return self._selection(message)
        fields = {
            name: self._plain(getattr(message, name), kind.__annotations__[name]) for name in kind._fields
        }
        if kind is BRow:
            fields["stop"] = fields["start"] + (fields["stop"] - fields["start"]) % (1 << message.stop.nbits)
        return kind(**fields)

    def _selection(self, message: Any) -> Selection:
        """Each lane keeps its number, so one that is unused below the last has no PE rows."""
        lane_of = {row: int(message.lane[row]) for row in _places(message.rows)}
        lanes = []
        for lane in range(max(lane_of.values(), default=-1) + 1):
            rows = [row for row in lane_of if lane_of[row] == lane]
            has_b = rows and lane < len(message.b)
            lanes.append(
                self._segment(message, rows, message.b[lane] if has_b else self._messages.Elements())
            )
        return Selection(lanes)

    def _segment(self, message: Any, rows: list[int], b: Any) -> Segment:
        a = dict(zip(rows, _picked(message.a, rows), strict=True))
        return Segment(a, {row for row in rows if message.last[row]}, self.decode(b))

    def _plain(self, value: Any, annotation: Any) -> Any:
        if isinstance(value, list):
            return _ints(value)
        if hasattr(value, "__bitstruct_fields__"):
            return self.decode(value)
        return bool(value) if annotation is bool else int(value)
