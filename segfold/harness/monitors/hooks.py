"""The contracts of the array's hooks.

No link shows what a hook says. But it has no state, so the monitor can ask it what the array has asked.
"""

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from numbers import Integral
from typing import Any, Self

from segfold.arch.hooks import HASH_BITS, NO_KEY, row_sizes
from segfold.config.schema import Config
from segfold.harness.monitors.monitor import Place, breach
from segfold.harness.parts.hooks import Hook, hooks_of

RULES = {
    "hash": "`bank_of`, `slot_of` and `jump_of` each give a column one answer, always the same, that fits "
    "their bits.",
    "start": "The IPM starts a segment at 0, or no further than just past a key that is below the segment's "
    "first column. Otherwise the segment would enter past its place.",
    "lend": "A PE row lends from none to all of its free PEs, from the end of its path.",
}
_RULE_OF = dict.fromkeys(HASH_BITS, "hash") | {"start_of": "start", "lend": "lend"}
Question = tuple[Any, ...]


def questions(name: str, config: Config, count: int) -> Iterator[Question]:
    """A seeded sample of what the array may ask a hook, with keys that are stale and columns of all sizes."""
    sizes, dice = row_sizes(config.array), random.Random(0)
    top = (1 << sizes.column_bits) - 1
    if name == "lend":
        flags = (False, True)
        for lent, has_segment, is_starting in product(range(config.array.reach), flags, flags):
            free = range(1, config.array.reach - lent + 1)
            yield from ((some, lent, has_segment, is_starting) for some in {*free[:3], *free[-2:]})
        return
    for _ in range(count):
        span = max(2 * sizes.positions, top >> dice.randrange(sizes.column_bits))
        cols = sorted(dice.sample(range(span + 1), dice.randint(0, sizes.positions)))
        col = dice.choice([0, top, *(dice.randint(0, span) for _ in range(3)), *cols[::3]])
        # A stale key is unknown, or is the column that has since moved on to the next position.
        later = [*cols, *[NO_KEY] * (sizes.positions + 1 - len(cols))]
        keys = [dice.choice([later[at]] * 4 + [later[at + 1], NO_KEY]) for at in range(sizes.positions)]
        yield (keys, col) if name == "start_of" else (col,)


def _shown(argument: Any) -> str:
    if not isinstance(argument, list):
        return str(argument)
    keys = " ".join("-" if key == NO_KEY else str(key) for key in argument)
    return f"keys [{keys.rstrip('- ')}]"


class HookMonitor:
    def __init__(self, config: Config, hooks: Mapping[str, Hook]) -> None:
        self._config, self._hooks, self._sizes = config, hooks, row_sizes(config.array)
        self._hashes: dict[tuple[str, int], int] = {}

    @classmethod
    def of(cls, config: Config, model: type) -> Self | None:
        """None for an array that has only our hooks."""
        hooks = hooks_of(model, config)
        return cls(config, hooks) if hooks else None

    def _most(self, name: str, question: Question) -> int:
        if name in HASH_BITS:
            return (1 << int(getattr(self._sizes, HASH_BITS[name]))) - 1
        if name == "lend":
            return int(question[0])
        keys, col = question
        return max((at + 1 for at, key in enumerate(keys) if key < col), default=0)

    def ask(self, name: str, question: Question, at: Place | str) -> int:
        """The hook's answer, if it keeps the rule."""
        most = self._most(name, question)
        # The array makes no use of a part of the hash that has no bits.
        if name in HASH_BITS and not most:
            return 0
        answer = self._hooks[name](*question)
        if not isinstance(answer, Integral) or not 0 <= int(answer) <= most:
            fault = f"it may give 0 to {most}"
        elif (
            name in HASH_BITS
            and (first := self._hashes.setdefault((name, question[0]), int(answer))) != answer
        ):
            fault = f"it gave {first} before"
        else:
            return int(answer)
        shown = ", ".join(map(_shown, question))
        rule = _RULE_OF[name]
        raise breach("array", rule, RULES[rule], at, f"{name}({shown}) gave {answer}, and {fault}")

    def try_sample(self, count: int = 64) -> dict[str, list[int]]:
        """Each hook's answers to that many `questions`. They are asked twice."""
        return {
            name: [self.ask(name, question, "a sample of its inputs") for question in sample * 2]
            for name in self._hooks
            for sample in [[*questions(name, self._config, count)]]
        }

    def on_segment(self, merged: Collection[int], cols: Sequence[int], at: Place) -> None:
        """`merged` has the columns that the segment's virtual row has had so far."""
        for name, col in product(HASH_BITS.keys() & self._hooks.keys(), cols):
            self.ask(name, (col,), at)
        if "start_of" in self._hooks and merged and cols:
            keys = [*sorted(merged), *[NO_KEY] * self._sizes.positions][: self._sizes.positions]
            self.ask("start_of", (keys, cols[0]), at)
