"""The schema as a flat table of dotted keys, and how a value for each may be typed."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from segfold.config.schema import Config, ShownAt
from segfold.datatypes import names

_TRUE = ("true", "on", "yes", "1")
_FALSE = ("false", "off", "no", "0")
_UNITS = {"GiB": 2**30, "MiB": 2**20, "KiB": 2**10}
_NUMBER = r"[+-]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:e[+-]?\d{1,2})?"
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below", "multiple_of": "a multiple of"}


@dataclass(frozen=True)
class Key:
    """One leaf of the schema, such as `array.rows`."""

    name: str
    field: FieldInfo

    @property
    def description(self) -> str:
        return self.field.description or ""

    @property
    def choices(self) -> tuple[Any, ...]:
        return get_args(self.field.annotation) if get_origin(self.field.annotation) is Literal else ()

    @property
    def kind(self) -> Any:
        return type(self.choices[0]) if self.choices else self.field.annotation

    @property
    def shown_at(self) -> ShownAt | None:
        """None for a key that does not change the RTL."""
        return next((item for item in self.field.metadata if isinstance(item, ShownAt)), None)

    @property
    def is_size(self) -> bool:
        return "in bytes" in self.description

    @property
    def allowed(self) -> str:
        """The values that the key takes, in words."""
        if self.kind is bool:
            return "true or false"
        if self.choices:
            return either(self.spell(choice) for choice in self.choices)
        bounds = {
            name: self.spell(getattr(rule, name))
            for rule in self.field.metadata
            for name in _BOUNDS
            if hasattr(rule, name)
        }
        if bounds.keys() == {"ge", "le"}:
            return f"{bounds['ge']} to {bounds['le']}"
        return " and ".join(f"{_BOUNDS[name]} {bound}" for name, bound in bounds.items()) or "any value"

    @property
    def largest(self) -> Any:
        return max(self.choices or [rule.le for rule in self.field.metadata if hasattr(rule, "le")])

    def value_in(self, config: Config) -> Any:
        value: Any = config
        for part in self.name.split("."):
            value = getattr(value, part)
        return value

    def spell(self, value: Any) -> str:
        """Text that `parse` reads back as exactly `value`."""
        if isinstance(value, bool):
            return str(value).lower()
        if self.is_size and not self.choices:
            for unit, size in _UNITS.items():
                if value >= size and 4 * value % size == 0:
                    return f"{value / size:.10g} {unit}"
            return f"{value} B"
        return str(value)

    def parse(self, value: object, folder: Path | None = None) -> Any:
        """Give `value` the key's own type, or raise ValueError. The range is left to the schema.

        `folder` is that of the file in which the value stands.
        """
        if isinstance(value, str):
            return self._parse_text(value.strip().lower())
        if getattr(value, "size", None) == 1 and hasattr(value, "item"):  # A NumPy scalar.
            value = value.item()
        # Python and pydantic's Literal both take True, 1 and 1.0 for equal, so compare types.
        if type(value) is self.kind or (self.kind is float and type(value) is int):
            return value
        raise ValueError(value)

    def _parse_text(self, text: str) -> Any:
        if self.kind is bool:
            if text not in _TRUE + _FALSE:
                raise ValueError(text)
            return text in _TRUE
        if self.kind is int:
            return whole_number(text, units=self.is_size)
        if self.kind is float:
            return float(text)
        return next((choice for choice in self.choices if normal_name(choice) == normal_name(text)), text)


class _DatatypeKey(Key):
    @property
    def allowed(self) -> str:
        return names.ALLOWED

    def parse(self, value: object, folder: Path | None = None) -> Any:
        return names.name_of(value, folder)


def whole_number(text: str, *, units: bool = False) -> int:
    """Read 16, 016, 16.0, 1.6e1, 1_024 or 0x10, and with `units` 1.5 MiB. KB and MB are binary too."""
    text = text.lower().replace("_", "")
    if re.fullmatch(r"0x[0-9a-f]{1,16}", text):
        return int(text, 16)
    match = re.fullmatch(
        rf"({_NUMBER})\s*(?:([kmg])(?:i?b|i)?|b|bytes)?" if units else f"({_NUMBER})()", text
    )
    if match is None:
        raise ValueError(text)
    value = Fraction(match[1]) * (_UNITS[f"{match[2].upper()}iB"] if match[2] else 1)
    if value.denominator != 1:
        raise ValueError(text)
    return value.numerator


def normal_name(name: str) -> str:
    return name.strip().lower().replace("-", "_")


def either(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def spelled(settings: Mapping[str, Any]) -> str:
    """Values by their key, each as `--set` takes it."""
    return " ".join(f"{key}={KEYS[key].spell(value).replace(' ', '')}" for key, value in settings.items())


def nearest_keys(name: str) -> list[str]:
    """The keys that `name` most likely means: the same leaf in another section, or a near spelling."""
    leaf = name.rpartition(".")[2]
    same_leaf = [key for key in KEYS if key.rpartition(".")[2] == leaf]
    if same_leaf:
        return same_leaf

    def likeness(key: str) -> float:
        whole = difflib.SequenceMatcher(None, name, key).ratio()
        return whole + difflib.SequenceMatcher(None, leaf, key.rpartition(".")[2]).ratio()

    return [max((*KEYS, "extends", "version"), key=likeness)]


def _leaves(model: type[BaseModel], prefix: str = "") -> Iterator[Key]:
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from _leaves(field.annotation, f"{prefix}{name}.")
        else:
            yield (_DatatypeKey if name == "dtype" else Key)(prefix + name, field)


KEYS = {key.name: key for key in _leaves(Config)}
SECTIONS = {name.rpartition(".")[0] for name in KEYS} - {""}
