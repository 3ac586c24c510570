"""The types of SystemVerilog as ranges of bits in a flat vector."""

import dataclasses
import math
import re
from collections.abc import Mapping

DECLARATION = r"(?P<type>\w+) *(?P<packed>(?:\[\d+:0\])*) +(?P<name>\w+) *(?P<unpacked>(?:\[0:\d+\])*)"


@dataclasses.dataclass(frozen=True)
class Shape:
    """An array of `sizes` of a struct, or of bits. Element 0 and the last field have the lowest bits."""

    sizes: tuple[int, ...] = ()
    struct: str = ""
    fields: tuple[tuple[str, "Shape"], ...] = ()

    @property
    def bits(self) -> int:
        return math.prod(self.sizes) * (sum(shape.bits for _, shape in self.fields) or 1)

    def element(self, indices: int = 1) -> "Shape":
        return dataclasses.replace(self, sizes=self.sizes[indices:])

    def field(self, name: str) -> tuple[int, "Shape"]:
        """Its lowest bit, and its shape."""
        place = [field for field, _ in self.fields].index(name)
        return sum(shape.bits for _, shape in self.fields[place + 1 :]), self.fields[place][1]

    def describe(self) -> str:
        return " x ".join([*map(str, self.sizes), *([self.struct] if self.struct else [])])

    def describe_fields(self) -> list[str]:
        lines = []
        for name, shape in self.fields:
            low = self.field(name)[0]
            inner = f", {shape.describe()}" if shape.struct or len(shape.sizes) > 1 else ""
            lines.append(f"[{low + shape.bits - 1}:{low}] {name}{inner}")
        return lines


def declared_shape(declaration: re.Match[str], structs: Mapping[str, Shape]) -> Shape:
    """Of a match of DECLARATION. The unpacked sizes come first."""
    ranges = re.findall(r"\[(\d+):(\d+)\]", declaration["unpacked"] + declaration["packed"])
    base = Shape() if declaration["type"] == "logic" else structs[declaration["type"]]
    return dataclasses.replace(base, sizes=tuple(int(left) + int(right) + 1 for left, right in ranges))


def read_structs(package: str) -> dict[str, Shape]:
    structs: dict[str, Shape] = {}
    for body, name in re.findall(r"typedef struct packed \{(.*?)\} (\w+);", package, re.DOTALL):
        fields = [(field["name"], declared_shape(field, structs)) for field in re.finditer(DECLARATION, body)]
        structs[name] = Shape((), name, tuple(fields))
    return structs
