"""Repairs of PyMTL3's translator for a struct of which only some fields are given. In Python the rest are 0.

A message may gain a field, and a user's RTL that knows nothing of it must still mean the same in Verilog.
"""

import ast
import copy
import functools
import re
from collections.abc import Iterator
from typing import Any

from pymtl3.dsl import Signal
from pymtl3.passes.rtlir.behavioral.BehavioralRTLIRGenL3Pass import BehavioralRTLIRGeneratorL3

# Some messages have gained this field, as their last, since a release.
_GAINED = "tile"
_INDEX = re.compile(r"\[\d+\]")


@functools.cache
def allow_short_structs() -> None:
    """For the rest of this process, a struct that has gained a field may be made without it."""
    visit_call = BehavioralRTLIRGeneratorL3.visit_Call

    def visit_filled(generator: Any, node: ast.Call) -> Any:
        fields = getattr(generator.get_call_obj(node), "__bitstruct_fields__", {}) if node.args else {}
        if list(fields)[len(node.args) :] == [_GAINED]:
            node = copy.copy(node)
            node.args = [*node.args, ast.copy_location(ast.Constant(0), node)]
        return visit_call(generator, node)

    BehavioralRTLIRGeneratorL3.visit_Call = visit_filled


def tie_offs(top: Any) -> Iterator[tuple[Any, str]]:
    """Where a struct is driven field by field but for the gained one: its component, and a line for it."""
    driven = set[Any]().union(*top.get_all_upblk_metadata()[1].values())
    for writer, net in top.get_all_value_nets():
        driven.update(signal for signal in net if signal is not writer)
    in_parts = {signal.get_parent_object() for signal in driven if isinstance(signal, Signal)} - driven
    for struct in (each for each in in_parts if isinstance(each, Signal) and each.is_top_level_signal()):
        fields = getattr(struct.get_type(), "__bitstruct_fields__", {})
        if _GAINED in fields and getattr(struct, _GAINED) not in driven | in_parts:
            host = struct.get_host_component()
            host = host.get_parent_object() if struct.is_input_value_port() else host
            path = repr(struct).removeprefix(f"{host!r}.")
            name = _INDEX.sub("", path).replace(".", "__") + "".join(_INDEX.findall(path))
            yield host, f"  assign {name}.{_GAINED} = {fields[_GAINED].nbits}'d0;\n"
