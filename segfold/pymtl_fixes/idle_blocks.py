"""PyMTL3's default passes, with a tick that leaves out the RTL blocks whose signals have not changed.

PyMTL3 runs every block in every cycle, and the combinational ones twice, though most of a design is idle.
"""

import inspect
from collections.abc import Callable, Collection, Iterator
from typing import Any

from pymtl3 import Bits, Component, DefaultPassGroup, Interface
from pymtl3.datatypes import is_bitstruct_inst
from pymtl3.passes.sim.PrepareSimPass import PrepareSimPass

_Block = Callable[[], None]


def _values(item: Any, names: Collection[str] = ()) -> Iterator[Any]:
    """Every `Bits` that code can reach from `item`, if it knows these attributes of components."""
    if isinstance(item, Bits):
        yield item
        return
    if isinstance(item, Component | Interface):
        item = [vars(item)[name] for name in names if name in vars(item)]
    elif is_bitstruct_inst(item):
        item = list(vars(item).values())
    if isinstance(item, list):
        for part in item:
            yield from _values(part, names)


def _on_change(block: _Block, values: list[Any]) -> _Block:
    seen = None

    def run() -> None:
        nonlocal seen
        if seen != [value._uint for value in values]:
            block()
            seen = [value._uint for value in values]

    return run


def _lightened(top: Any, blocks: list[Any]) -> Iterator[_Block]:
    for block in blocks:
        names = block.__code__.co_names
        if block in top._dag.genblks:
            # It copies a net's value, and is empty if all ends of the net are one object.
            if names:
                writers = [signal.get_top_level_signal() for signal in top._dag.genblk_reads.get(block, ())]
                sources = [top._sim.signal_object_mapping[signal][-1] for signal in writers]
                yield _on_change(block, list(_values(sources)))
        elif (block.__module__ or "").startswith("segfold.rtl."):
            # Only what translates is sure to have no state in Python. PyMTL3's own list of what a block
            # reads would not do, since it misses signals within an index.
            yield _on_change(block, list(_values([cell.cell_contents for cell in block.__closure__], names)))
        else:
            # Blocks that depend on each other are repeated, from a list of their own, until they settle.
            if loop := block.__globals__.get("scc_tick_func"):
                members = inspect.getclosurevars(loop).nonlocals["schedule"]
                members[:] = _lightened(top, members)
            yield block


class SimulationPasses(DefaultPassGroup):
    """Use it as `DefaultPassGroup`."""

    def __call__(self, top: Any) -> None:
        super().__call__(top)
        for blocks in (top._sched.update_schedule, top._sched.schedule_ff):
            blocks[:] = _lightened(top, blocks)
        prepare = PrepareSimPass(self.linetrace, self.reset_active_high)
        prepare.create_sim_eval_comb(top)
        prepare.create_sim_tick(top)
        prepare.create_sim_reset(top)
