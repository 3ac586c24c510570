"""How the array asks its hooks. Ours are compiled into it, and a user's are called back.

A user's answer is cut to its range, as the ports of RTL cut it, so that no index can stray.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from segfold.arch.hooks import HOOKS, NO_KEY, RowSizes, row_sizes
from segfold.cl import hashing, ipm
from segfold.config.schema import ArrayConfig
from segfold.native.callbacks import call_back, callback
from segfold.native.compiled import Array, Record, integers, logic, new_record, record, step
from segfold.native.plain import plain
from segfold.native.vectors import each_vector, load, store

SIZES = record(*integers(*RowSizes._fields, "root_stride"), ("scrambled", "u4", hashing.SCRAMBLED.shape))
STATE = record(
    # The callback of each hook, or 0 for ours.
    *integers(*HOOKS),
    ("sizes", SIZES),
    # What a callback is asked, and its answer.
    *integers("col", "free", "lent", "has_segment", "is_starting", "answer"),
    ("ipm", ipm.IPM),
)


@logic
def lend(s: Record, free: int, lent: int, has_segment: bool, is_starting: bool) -> int:
    """Eager claims are frequent, and each pauses the lender. A scope says little there: in tiles it is early.

    Otherwise a row waits until its virtual row has begun, since nothing says before how many PEs it needs.
    """
    withholds = has_segment if s.eager_claims else is_starting
    return 0 if withholds else int(min(free, s.claim))


def configure(hooks: Record, array: ArrayConfig) -> None:
    sizes = hooks["sizes"]
    for name, size in row_sizes(array)._asdict().items():
        sizes[name] = size
    sizes["root_stride"], sizes["scrambled"] = ipm.root_stride(2 * array.cols), hashing.SCRAMBLED
    hooks["ipm"]["key"] = NO_KEY


@functools.cache
def _asking(name: str, function: Any) -> Callable[[Record], None]:
    hook = logic(function)

    def hash_part(hooks: Record) -> None:
        hooks.answer = hook(hooks.sizes, hooks.col)

    def start_of(hooks: Record) -> None:
        hooks.answer = hook(hooks.sizes, hooks.ipm.key, hooks.col)

    def lend(hooks: Record) -> None:
        hooks.answer = hook(
            hooks.sizes, hooks.free, hooks.lent, hooks.has_segment != 0, hooks.is_starting != 0
        )

    return {"start_of": start_of, "lend": lend}.get(name, hash_part)


def bind(hooks: Record, own: Mapping[str, Any], *, compiled: bool) -> None:
    for name, function in own.items():
        hooks[name] = callback(_asking(name, function), STATE, compiled=compiled)


@logic
def _own_hash(hooks: Record, code: int, col: int, bits: int) -> int:
    hooks.col = col
    call_back(code, hooks)
    return int(hooks.answer & ((1 << bits) - 1))


@logic
def bank(hooks: Record, col: int) -> int:
    if hooks.bank_of:
        return _own_hash(hooks, hooks.bank_of, col, hooks.sizes.bank_bits)
    return hashing.bank_of(hooks.sizes, col)


@logic
def slot(hooks: Record, col: int) -> int:
    if hooks.slot_of:
        return _own_hash(hooks, hooks.slot_of, col, hooks.sizes.slot_bits)
    return hashing.slot_of(hooks.sizes, col)


@logic
def jump(hooks: Record, col: int) -> int:
    if hooks.jump_of:
        return _own_hash(hooks, hooks.jump_of, col, hooks.sizes.jump_bits)
    return hashing.jump_of(hooks.sizes, col)


@logic
def start(hooks: Record, keys: Array, col: int) -> int:
    if not hooks.start_of:
        return ipm.start_of(hooks.sizes, keys, col)
    hooks.col = col
    for at in each_vector(hooks.sizes.positions):
        store(hooks.ipm.key, at, load(keys, at))
    call_back(hooks.start_of, hooks)
    return int(max(0, min(hooks.answer, hooks.sizes.positions)))


@logic
def spare(hooks: Record, free: int, lent: int, has_segment: bool, is_starting: bool) -> int:
    if not hooks.lend:
        return lend(hooks.sizes, free, lent, has_segment, is_starting)
    hooks.free, hooks.lent, hooks.has_segment, hooks.is_starting = free, lent, has_segment, is_starting
    call_back(hooks.lend, hooks)
    return int(max(0, min(hooks.answer, free)))


@step
def _answer(hooks: Record, code: int) -> None:
    call_back(code, hooks)


def alone(name: str, function: Any, array: ArrayConfig, *, compiled: bool) -> Callable[..., int]:
    """A user's hook as the array calls it, for a monitor. It takes no sizes, and its answer is not cut."""
    hooks = new_record(STATE)
    configure(hooks, array)
    bind(hooks, {name: function}, compiled=compiled)
    fields = {"start_of": ("keys", "col"), "lend": ("free", "lent", "has_segment", "is_starting")}

    def ask(*arguments: Any) -> int:
        for field, value in zip(fields.get(name, ("col",)), arguments, strict=True):
            if field == "keys":
                hooks["ipm"]["key"][: len(value)] = value
            else:
                hooks[field] = value
        if compiled:
            _answer(hooks, int(hooks[name]))
        else:
            call_back(int(hooks[name]), plain(hooks))
        return int(hooks["answer"])

    return ask
