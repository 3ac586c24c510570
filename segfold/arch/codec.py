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


def _mask(places: Any) -> int:
    return sum(1 << place for place in places)


def _places(mask: Any) -> list[int]:
    bits = int(mask)
    return [place for place in range(mask.nbits) if bits >> place & 1]


def _picked(items: list[Any], places: Any) -> list[int]:
    return [int(items[place]) for place in places]


class Codec:
    """For the messages of one configuration."""

    def __init__(self, config: Config) -> None:
        self._messages, self._rows = Messages(config), range(config.array.rows)

    def encode(self, transaction: Any) -> Any:
        kind = getattr(self._messages, type(transaction).__name__)
        match transaction:
            case Slice(start, length):
                return make(kind, start=start, count=length)
            case Elements(cols, values):
                return make(kind, count=len(cols), col=list(cols), value=list(values))
            case Beat(cols, values):
                return make(kind, valid=_mask(range(len(cols))), col=list(cols), value=list(values))
            case Credit(rows):
                return make(kind, rows=_mask(rows))
            case Segment(a, last, b):
                return make(kind, rows=_mask(a), last=_mask(last), a=self._by_row(a), b=self.encode(b))
            case Selection(lanes):
                a = {row: value for segment in lanes for row, value in segment.a.items()}
                return make(
                    kind,
                    rows=_mask(a),
                    last=_mask(row for segment in lanes for row in segment.last if row in segment.a),
                    a=self._by_row(a),
                    lane=self._by_row({row: lane for lane, segment in enumerate(lanes) for row in segment.a}),
                    b=[self.encode(segment.b) for segment in lanes],
                )
            case BRow():
                transaction = transaction._replace(stop=transaction.stop % (1 << kind().stop.nbits))
        return make(kind, **{name: self._field(value) for name, value in transaction._asdict().items()})

    def _by_row(self, values: Any) -> list[int]:
        return [values.get(row, 0) for row in self._rows]

    def _field(self, value: Any) -> Any:
        if hasattr(value, "_fields"):
            return self.encode(value)
        return list(map(int, value)) if hasattr(value, "__len__") else int(value)

    def decode(self, message: Any) -> Any:
        kind = getattr(transactions, type(message).__name__)
        if kind is Slice:
            return Slice(int(message.start), int(message.count))
        if kind in (Elements, Beat):
            places = _places(message.valid) if kind is Beat else range(len(message.col))[: int(message.count)]
            return kind(_picked(message.col, places), _picked(message.value, places))
        if kind is Credit:
            return Credit(_places(message.rows))
        if kind is Segment:
            return self._segment(message, _places(message.rows), message.b)
        if kind is Selection:
            lane_of = {row: int(message.lane[row]) for row in _places(message.rows)}
            lanes = [
                ([row for row in lane_of if lane_of[row] == lane], b) for lane, b in enumerate(message.b)
            ]
            return Selection([self._segment(message, rows, b) for rows, b in lanes if rows])
        fields = {
            name: self._plain(getattr(message, name), kind.__annotations__[name]) for name in kind._fields
        }
        if kind is BRow:
            fields["stop"] = fields["start"] + (fields["stop"] - fields["start"]) % (1 << message.stop.nbits)
        return kind(**fields)

    def _segment(self, message: Any, rows: list[int], b: Any) -> Segment:
        a = dict(zip(rows, _picked(message.a, rows), strict=True))
        return Segment(a, {row for row in rows if message.last[row]}, self.decode(b))

    def _plain(self, value: Any, annotation: Any) -> Any:
        if isinstance(value, list):
            return list(map(int, value))
        if hasattr(value, "__bitstruct_fields__"):
            return self.decode(value)
        return bool(value) if annotation is bool else int(value)
