"""The test list of the array's hooks, each by itself. The array's list then tries them in their places."""

from collections.abc import Mapping
from typing import Any

from segfold.arch.hooks import HASH_BITS, HOOKS, patience_of
from segfold.config import Config, load_config
from segfold.harness.monitors.hooks import HookMonitor, questions
from segfold.testing.stimuli import small

CONFIGS = {
    "default": load_config(),
    "original": load_config("original"),
    "small": small(array__column_bits=8),
    "odd": small(
        array__cols=5, array__column_bits=19, array__scratchpad_depth=300, array__scratchpad_banks=2
    ),
    "large": small(array__cols=40, array__scratchpad_depth=16384, array__scratchpad_banks=16),
}
_QUESTIONS = 300


def hooks_keep_their_rules_and_agree(models: Mapping[str, Any], config: Config) -> None:
    """`models` has a class for each level. FL has no stale keys and no time, so only its hash must agree."""
    monitors = {level: HookMonitor.of(config, model) for level, model in models.items()}
    answers = {
        level: monitor.try_sample(_QUESTIONS) if monitor else {} for level, monitor in monitors.items()
    }
    for name in HOOKS:
        levels = [level for level in models if level != "fl" or name in HASH_BITS]
        own = [level for level in levels if name in answers[level]]
        assert own in ([], levels), f"{name} is replaced at {' and '.join(own)} only"
        for at, question in enumerate(questions(name, config, _QUESTIONS) if own else ()):
            said = {level: answers[level][name][at] for level in levels}
            assert len(set(said.values())) == 1, f"the levels differ on {name}{question}: {said}"
    timed = [model for level, model in models.items() if level != "fl"]
    assert len({patience_of(model.patience, config.array) for model in timed}) <= 1
