"""Equal fields that travel side by side in one wide signal."""

from typing import Any

from pymtl3 import Wire, connect


def field(word: Any, index: int, bits: int) -> Any:
    return word[index * bits : (index + 1) * bits]


def add_fields(s: Any, name: str, word: Any, bits: int) -> None:
    """Give a component under construction a list of wires, one joined to each field of `word`."""
    wires = [Wire(bits) for _ in range(word.get_type().nbits // bits)]
    setattr(s, name, wires)
    for index, wire in enumerate(wires):
        connect(wire, field(word, index, bits))
