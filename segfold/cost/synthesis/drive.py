"""Buffers and gate sizes for the loads that ABC cannot see, or serves badly."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from segfold.cost.synthesis.liberty import BUFFER, SMALL_BUFFER, Library
from segfold.cost.synthesis.netlist import CLOCK, CONSTANTS, Instance, Netlist

# ABC sizes a block's outputs for this load. At about twice as much, a buffer is quicker than a bare gate.
OUTPUT_LOAD_FF = 2
_MOST_UNBUFFERED_FF = 3.5
_LOAD_PER_BUFFER_FF = 13.0
_LOAD_PER_SMALL_BUFFER_FF = 8.0
# A gate is too weak if it drives more than this multiple of its own input.
_MOST_GAIN = 7.0


class _Sink(NamedTuple):
    instance: Instance
    pin: str
    load_ff: float


def _load(sinks: list[_Sink]) -> float:
    return sum(sink.load_ff for sink in sinks)


def _is_buffer(instance: Instance) -> bool:
    return instance.kind.startswith("BUF")


def _sinks(netlist: Netlist, blocks: Mapping[str, Netlist], library: Library) -> dict[str, list[_Sink]]:
    sinks = defaultdict(list)
    loads = [(cell, library.cells[cell.kind].load_ff) for cell in netlist.cells]
    loads += [(child, blocks[child.kind].input_load_ff) for child in netlist.children]
    for instance, load_ff in loads:
        for pin, load in load_ff.items():
            net = instance.pins.get(pin, "$undef")
            if load and pin.lower() != CLOCK and net not in CONSTANTS:
                sinks[net].append(_Sink(instance, pin, load))
    return sinks


def _add_buffers(netlist: Netlist, net: str, sinks: list[_Sink], library: Library) -> list[_Sink]:
    """Put one level of buffers between a net and its sinks. Returns the buffers' inputs."""
    buffers: list[_Sink] = []
    load = _LOAD_PER_BUFFER_FF
    for sink in sinks:
        if load + sink.load_ff > _LOAD_PER_BUFFER_FF:
            netlist.cells.append(Instance(BUFFER, {"A": net, "Y": f"$buffered{len(netlist.cells)}"}))
            buffers.append(_Sink(netlist.cells[-1], "A", library.cells[BUFFER].load_ff["A"]))
            load = 0.0
        sink.instance.pins[sink.pin] = netlist.cells[-1].pins["Y"]
        load += sink.load_ff
        netlist.cells[-1].kind = BUFFER if load > _LOAD_PER_SMALL_BUFFER_FF else SMALL_BUFFER
    return buffers


def _rebuild_trees(
    netlist: Netlist, sinks: dict[str, list[_Sink]], library: Library, keeps_buffers: bool
) -> None:
    """Give a shallow tree to each net with a heavy load. ABC's are deep, and leave out the child blocks."""
    outputs = set(netlist.outputs.values())
    inner = {cell.pins["Y"] for cell in netlist.cells if _is_buffer(cell)} - outputs
    replaced = set()
    for net in [net for net in sinks if net not in inner]:
        tree, leaves = [net], []
        for branch in tree:
            for sink in sinks.get(branch, ()):
                if _is_buffer(sink.instance) and sink.instance.pins["Y"] in inner:
                    tree.append(sink.instance.pins["Y"])
                else:
                    leaves.append(sink)
        feeds_children = any(sink.instance.kind not in library.cells for sink in leaves)
        if keeps_buffers and not feeds_children:
            continue
        if _load(leaves) > (_MOST_UNBUFFERED_FF if feeds_children else _LOAD_PER_BUFFER_FF):
            replaced.update(tree[1:])
            for sink in leaves:
                sink.instance.pins[sink.pin] = net
            while len(leaves) > 1 and _load(leaves) > _MOST_UNBUFFERED_FF:
                leaves = _add_buffers(netlist, net, leaves, library)
    netlist.cells = [cell for cell in netlist.cells if cell.pins.get("Y") not in replaced]


def _strengthen(netlist: Netlist, loads: dict[str, float], library: Library) -> None:
    """Outputs first, as a stronger gate is a heavier load."""
    input_ff = {kind: max(cell.load_ff.values()) for kind, cell in library.cells.items()}
    sizes = defaultdict(list)
    for kind in sorted(input_ff, key=input_ff.__getitem__):
        sizes[kind.partition("x")[0]].append(kind)
    for cell in reversed(netlist.cells):
        # `xp` marks the fractional sizes.
        if "xp" in cell.kind and (load := loads[cell.pins["Y"]]) > _MOST_GAIN * input_ff[cell.kind]:
            family = sizes[cell.kind.partition("x")[0]]
            stronger = next((kind for kind in family if load <= _MOST_GAIN * input_ff[kind]), family[-1])
            for pin, before in library.cells[cell.kind].load_ff.items():
                loads[cell.pins[pin]] += library.cells[stronger].load_ff[pin] - before
            cell.kind = stronger


def fit_to_loads(
    netlist: Netlist, blocks: Mapping[str, Netlist], library: Library, *, keeps_buffers: bool
) -> None:
    """Also sets the block's `input_load_ff`, so children must come before their parents.

    With `keeps_buffers`, only the nets that feed a child get a new tree.
    """
    _rebuild_trees(netlist, _sinks(netlist, blocks, library), library, keeps_buffers)
    loads = defaultdict(float, {net: _load(fed) for net, fed in _sinks(netlist, blocks, library).items()})
    for net in set(netlist.outputs.values()).difference(netlist.inputs):
        loads[net] += OUTPUT_LOAD_FF
    _strengthen(netlist, loads, library)
    netlist.input_load_ff = {net: loads[net] for net in netlist.inputs}
