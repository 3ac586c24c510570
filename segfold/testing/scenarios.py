"""A component's test list: scenarios that any correct model passes, whatever its policy."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from segfold.config.schema import Config

STALLS = (0, 0.5)
Scenario = Callable[..., None]
"""Plays the rest of the design on a bench. It takes the bench, the configuration and any arguments."""


class Case(NamedTuple):
    label: str
    config: Config
    stall: float
    arguments: Mapping[str, Any]


class Scenarios:
    """`extra` makes what the model, and so each scenario, takes after the configuration."""

    def __init__(
        self, configs: Mapping[str, Config], extra: Callable[[Config], tuple[Any, ...]] = lambda config: ()
    ) -> None:
        self._configs, self.extra = configs, extra
        self.cases: dict[Scenario, list[Case]] = {}

    def add(
        self, *configs: str, stalls: Sequence[float] = (0.3,), **choices: Sequence[Any]
    ) -> Callable[[Scenario], Scenario]:
        """Play a scenario in the named configurations, or else in all, with each stall and each choice."""

        def register(scenario: Scenario) -> Scenario:
            self.cases[scenario] = [
                Case(
                    "-".join(map(str, (name, stall, *chosen))),
                    self._configs[name],
                    stall,
                    dict(zip(choices, chosen, strict=True)),
                )
                for name, stall, chosen in product(
                    configs or self._configs, stalls, product(*choices.values())
                )
            ]
            return scenario

        return register
