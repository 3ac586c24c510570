"""Rewriting expressions: fields and elements become part-selects, and casts go."""

import dataclasses
import re
from collections import deque

from segfold.verilog.export.plain.shapes import Shape

_INTEGER_BITS = 32
_TOKEN = re.compile(r"\d+'[bdh]\w+|\d+'\(|'\{|\w+|\+:|<<|>>|[<>=!]=|\*\*|&&|\|\||\S")
_LITERAL = re.compile(r"(\d+)'([bdh])(\w+)")
_BASES = {"b": 2, "d": 10, "h": 16}
_UNARY = ("~", "-", "+", "!", "&", "|", "^")
_LOOSEST_FIRST = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %", "**")
_PRECEDENCE = {operator: rank for rank, group in enumerate(_LOOSEST_FIRST) for operator in group.split()}
_GIVES_ONE_BIT = ("||", "&&", "==", "!=", "<", "<=", ">", ">=")
_KEEPS_LEFT_WIDTH = ("<<", ">>", "**")


@dataclasses.dataclass
class Signal:
    shape: Shape
    array_depth: int = 0
    """How many of the leading sizes stay an array. Verilog-2005 cannot name a whole array, nor a row."""
    constant: int | None = None


@dataclasses.dataclass(frozen=True)
class Value:
    text: str
    bits: int
    constant: int | None = None
    place: "Place | None" = None
    counter: str = ""
    """The loop's counter that this is, whatever its cast."""
    is_operation: bool = False


def _literal(bits: int, number: int) -> Value:
    number %= 1 << bits
    return Value(f"{bits}'d{number}", bits, number)


def _padded(value: Value, bits: int) -> str:
    return f"{{ {bits - value.bits}'d0, {value.text} }}" if bits > value.bits else f"{{ {value.text} }}"


def _may_fold(left: Value, operator: str, right: Value) -> bool:
    if operator in ("<<", ">>") and (right.constant or 0) >= left.bits:
        return True
    constants = (left.constant, right.constant)
    return None not in constants or (operator in ("&", "*") and 0 in constants)


def _scaled(index: Value, stride: int) -> str:
    # The braces keep the index at its own width, at which it may wrap.
    wide = index.counter or _padded(index, _INTEGER_BITS)
    return wide if stride == 1 else f"{wide}*{stride}"


@dataclasses.dataclass(frozen=True)
class Place:
    """The bits of a vector that start at `low`, plus each index times its stride."""

    vector: str
    whole: Shape
    shape: Shape
    low: int = 0
    indices: tuple[tuple[Value, int], ...] = ()

    def at(self, index: Value, stride: int, shape: Shape) -> "Place":
        if index.constant is not None:
            return dataclasses.replace(self, shape=shape, low=self.low + index.constant * stride)
        return dataclasses.replace(self, shape=shape, indices=(*self.indices, (index, stride)))

    def part(self, low: int, shape: Shape) -> "Place":
        return dataclasses.replace(self, shape=shape, low=self.low + low)

    def _select(self) -> str:
        bits = self.shape.bits
        if not self.indices:
            if bits == self.whole.bits:
                return ""
            return f"[{self.low}]" if bits == 1 else f"[{self.low + bits - 1}:{self.low}]"
        if self.whole == Shape((self.whole.bits,)) and len(self.indices) == 1 and not self.low:
            start = self.indices[0][0].text
        else:
            terms = [_scaled(index, stride) for index, stride in self.indices]
            start = " + ".join([*terms, str(self.low)] if self.low else terms)
        return f"[{start}]" if bits == 1 else f"[{start} +: {bits}]"

    def value(self) -> Value:
        return Value(self.vector + self._select(), self.shape.bits, place=self)


class Expressions:
    """Rewrites those of one module. Raises ValueError or LookupError at a form that it does not know."""

    def __init__(self, signals: dict[str, Signal]) -> None:
        self.signals = signals
        self.counters: dict[str, str] = {}
        """The new names of the loop counters that are in scope."""
        self.named: set[str] = set()
        self.may_fold = False
        """Whether a simulator may see that some signal that is `named` has no effect, and so not watch it."""
        self.resizers: set[tuple[int, int]] = set()
        """The widths, from and to, of the casts that became calls."""
        self._tokens: deque[str] = deque()

    def rewrite(self, text: str) -> Value:
        self._tokens = deque([*_TOKEN.findall(text), ";"])
        value = self._conditional()
        self._expect(";")
        return value

    def _accept(self, token: str) -> bool:
        return self._tokens[0] == token and bool(self._tokens.popleft())

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise ValueError(f"expected {token}")

    def _until(self, token: str) -> Value:
        value = self._conditional()
        self._expect(token)
        return value

    def _conditional(self) -> Value:
        condition = self._binary(0)
        if not self._accept("?"):
            return condition
        self.may_fold |= condition.constant is not None
        yes, no = self._until(":"), self._conditional()
        return Value(f"{condition.text} ? {yes.text} : {no.text}", max(yes.bits, no.bits), is_operation=True)

    def _binary(self, loosest: int) -> Value:
        left = self._operand()
        while _PRECEDENCE.get(self._tokens[0], -1) >= loosest:
            operator = self._tokens.popleft()
            right = self._binary(_PRECEDENCE[operator] + 1)
            self.may_fold |= _may_fold(left, operator, right)
            bits = left.bits if operator in _KEEPS_LEFT_WIDTH else max(left.bits, right.bits)
            text = f"{left.text} {operator} {right.text}"
            left = Value(text, 1 if operator in _GIVES_ONE_BIT else bits, is_operation=True)
        return left

    def _operand(self) -> Value:
        token = self._tokens.popleft()
        if token in _UNARY:
            inner = self._operand()
            return Value(token + inner.text, inner.bits if token in "~-+" else 1, is_operation=True)
        if token == "(":
            inner = self._until(")")
            return dataclasses.replace(inner, text=f"( {inner.text} )")
        if token in ("{", "'{"):
            return self._concatenation(is_array=token == "'{")
        if token.endswith("'("):
            return self._cast(int(token[:-2]), self._until(")"))
        if literal := _LITERAL.fullmatch(token):
            return Value(token, int(literal[1]), int(literal[3], _BASES[literal[2]]))
        if token.isdigit():
            return Value(token, _INTEGER_BITS, int(token))
        if token in self.counters:
            name, whole = self.counters[token], Shape((_INTEGER_BITS,))
            return Value(f"{name}[31:0]", _INTEGER_BITS, place=Place(name, whole, whole), counter=name)
        return self._reference(token)

    def _concatenation(self, is_array: bool) -> Value:
        parts = [self._conditional()]
        if self._accept("{"):
            copies, repeated = parts[0].constant or 0, self._concatenation(is_array=False)
            self._expect("}")
            if repeated.text == "{ 1'b0 }" and copies:
                return _literal(copies, 0)
            return Value(f"{{ {parts[0].text} {repeated.text} }}", copies * repeated.bits)
        while self._accept(","):
            parts.append(self._conditional())
        self._expect("}")
        texts = [part.text for part in (reversed(parts) if is_array else parts)]
        return Value(f"{{ {', '.join(texts)} }}", sum(part.bits for part in parts))

    def _cast(self, bits: int, value: Value) -> Value:
        if bits == value.bits and not value.is_operation:
            return value
        if value.constant is not None:
            return _literal(bits, value.constant)
        if bits < value.bits and value.place:
            return dataclasses.replace(value.place.part(0, Shape((bits,))).value(), counter=value.counter)
        if bits == value.bits or (bits > value.bits and not value.is_operation):
            return Value(_padded(value, bits), bits)
        # An operation has no part-select, and is worked out at the wider of the two widths.
        widths = (max(bits, value.bits), bits)
        self.resizers.add(widths)
        return Value(f"{resizer_name(*widths)}( {value.text} )", bits)

    def _reference(self, name: str) -> Value:
        signal = self.signals[name]
        self.named.add(name)
        depth, vector = 0, name
        while depth < signal.array_depth and self._accept("["):
            vector += f"[{self._until(']').text}]"
            depth += 1
        signal.array_depth = depth
        place = Place(vector, signal.shape.element(depth), signal.shape.element(depth))
        while self._tokens[0] in ("[", "."):
            if self._tokens.popleft() == ".":
                place = place.part(*place.shape.field(self._tokens.popleft()))
            else:
                place = self._selected(place)
        value = place.value()
        return dataclasses.replace(value, constant=signal.constant) if value.text == name else value

    def _selected(self, place: Place) -> Place:
        element = place.shape.element() if place.shape.sizes else Shape()
        start = self._conditional()
        if self._accept("]"):
            return place.at(start, element.bits, element)
        if self._accept("+:"):
            count = _number(self._until("]"))
        else:
            self._expect(":")
            high, start = _number(start), self._until("]")
            count = high - _number(start) + 1
        return place.at(start, element.bits, Shape((count * element.bits,)))


def _number(value: Value) -> int:
    if value.constant is None:
        raise ValueError("expected a constant")
    return value.constant


def resizer_name(whole: int, kept: int) -> str:
    return f"__low_{kept}_of_{whole}"
