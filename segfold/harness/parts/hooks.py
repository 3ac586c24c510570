"""A user's hooks of the array, at any level, as plain functions that answer in the terms of FL."""

from collections.abc import Callable, Sequence
from typing import Any

from segfold.arch.hooks import HASH_BITS, NO_KEY, RowSizes, own_hooks, row_sizes
from segfold.config.schema import Config
from segfold.errors import ComponentError
from segfold.harness.parts.levels import stock_class

Hook = Callable[..., Any]
"""It takes the arguments of an FL hook, without the sizes."""


def _at_fl(name: str, hook: Any, model: Any, config: Config) -> Hook:
    sizes = row_sizes(config.array)
    return lambda *arguments: hook(sizes, *arguments)


def _at_cl(name: str, hook: Any, model: Any, config: Config) -> Hook:
    from segfold.cl.hooks import alone

    return alone(name, hook, config.array, compiled=model.compiled)


def _lend_in_rtl(unit: Any, sizes: RowSizes) -> Hook:
    def lend(free: int, lent: int, has_segment: bool, is_starting: bool) -> int | str:
        end = 1 << sizes.cols - lent
        unit.free @= end - (end >> free)
        unit.lent @= (1 << sizes.cols) - end
        unit.has_segment @= has_segment
        unit.is_starting @= is_starting
        unit.sim_tick()
        count = int(unit.spare).bit_count()
        return count if int(unit.spare) == end - (end >> count) else f"the mask {unit.spare.bin()}"

    return lend


def _at_rtl(name: str, hook: Any, model: Any, config: Config) -> Hook:
    from segfold.pymtl_fixes.idle_blocks import SimulationPasses
    from segfold.rtl.array.row_shape import row_shape

    sizes = row_shape(config, model).sizes
    unit = hook(sizes)
    unit.elaborate()
    unit.apply(SimulationPasses())
    unit.sim_reset()

    def hash_part(col: int) -> int:
        unit.col @= col
        unit.sim_eval_combinational()
        answer = int(getattr(unit, name.removesuffix("_of")))
        unit.sim_tick()
        return answer

    def start_of(keys: Sequence[int], col: int) -> int:
        unit.en @= 1
        unit.col @= col
        unit.known @= sum(1 << at for at, key in enumerate(keys) if key != NO_KEY)
        # An unknown key may hold anything, and 0 is the most misleading.
        for port, key in zip(unit.key, keys, strict=True):
            port @= 0 if key == NO_KEY else key
        unit.sim_tick()
        return int(unit.start)

    return hash_part if name in HASH_BITS else start_of if name == "start_of" else _lend_in_rtl(unit, sizes)


def hooks_of(model: Any, config: Config) -> dict[str, Hook]:
    """By name, those that differ from ours."""
    level = getattr(model, "level", "rtl")
    own = own_hooks(model, stock_class("array", level))
    for name, hook in own.items():
        if level != "rtl" and (isinstance(hook, type) or not callable(hook)):
            raise ComponentError(f"{model.__name__}.{name} must be a function, and not {hook!r:.60}")
    ask = {"fl": _at_fl, "cl": _at_cl, "rtl": _at_rtl}[level]
    return {name: ask(name, hook, model, config) for name, hook in own.items()}
