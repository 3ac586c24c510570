"""A PyMTL3 cycle in two halves, so that models outside PyMTL3 can answer within it.

`sim_tick` runs a whole cycle, and `sim_eval_combinational` refuses any design with an `update_once` block.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from pymtl3.passes.sim.PrepareSimPass import PrepareSimPass

from segfold.pymtl_fixes.idle_blocks import SimulationPasses


def _downstream(top: Any, sources: Iterable[Any]) -> set[Any]:
    followers = defaultdict(list)
    for earlier, later in top._dag.all_constraints:
        followers[earlier].append(later)
    found, waiting = set(), list(sources)
    while waiting:
        if (block := waiting.pop()) not in found:
            found.add(block)
            waiting += followers[block]
    return found


def _in_order(blocks: Iterable[Callable[[], None]]) -> Callable[[], None]:
    schedule = list(blocks)

    def run() -> None:
        for block in schedule:
            block()

    return run


class HalfCycles:
    """Of an elaborated `top`. The blocks `answers` drive what is known only in the second half.

    A cycle is `first`, `second` and `edge`. Each half settles all logic, and each `update_once` block runs in
    one of them: the second if it depends on an answer. `settle` runs only the logic.
    """

    def __init__(self, top: Any, answers: Iterable[Any]) -> None:
        top.apply(SimulationPasses())
        wrapped = getattr(top._dag, "blk_greenlet_mapping", {})
        once = {wrapped.get(block, block) for block in top.get_all_update_once()}
        late = once & _downstream(top, answers)
        self.first, self.second, self.settle = (
            _in_order(block for block in top._sched.update_schedule if block not in left_out)
            for left_out in (late, once - late, once)
        )
        self.edge = _in_order(PrepareSimPass().collect_ff_funcs(top))
