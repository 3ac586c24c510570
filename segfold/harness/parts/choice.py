"""Which class stands for each component of a run: ours at some level, or a user's own."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from pymtl3 import Component

from segfold.arch.counters import counter_names, required_counters
from segfold.arch.later_links import fitted
from segfold.arch.memory_model import MemoryTiming
from segfold.arch.ports import COMPONENTS
from segfold.config import Config, load_config
from segfold.datatypes.names import own_labels
from segfold.errors import ComponentError, ConfigError
from segfold.harness.parts.levels import LEVELS, assign_levels, check_name, stock_class
from segfold.support.loading import blaming, load_class

Components: TypeAlias = Mapping[str, type | str | Sequence[type | str]]
"""By component: a class, the text `module:Class` or `file.py:Class`, or several of them, one per level."""
_MEMORY = "memory"


def level_of(model: type) -> str:
    """A PyMTL3 component that does not say is taken for RTL."""
    return str(getattr(model, "level", "rtl"))


def name_of(model: type) -> str:
    if (name := getattr(model, "name", None)) not in COMPONENTS:
        raise ComponentError(f"{model.__name__} needs a `name`, one of {', '.join(COMPONENTS)}")
    return str(name)


def label_of(model: type) -> str:
    return f"{model.__module__}:{model.__qualname__}"


@dataclass(frozen=True)
class Parts:
    levels: Mapping[str, str]
    own: Mapping[str, type] = field(default_factory=dict)
    """The user's classes. Each has the level of its component."""
    memory: type[MemoryTiming] | None = None

    def model(self, name: str) -> Any:
        return self.own.get(name) or stock_class(name, self.levels[name])

    def fit(self, config: Config) -> Config:
        """The configuration of a run, without the later links that the user's classes lack."""
        if config.dram.accounting == "authors":
            # Pointers are free there, and DRAM cannot tell a line of them from one of B's elements.
            config = load_config(config, {"cache.pointer_lanes": 0})
        return fitted(config, self.own)

    def is_stepped(self, name: str) -> bool:
        """Whether the component is CL with a step function, as ours are."""
        return self.levels[name] == "cl" and hasattr(self.model(name), "storage_for")

    def instances(self, names: Iterable[str], config: Config, *for_dram: Any) -> dict[str, Any]:
        return {name: self.model(name)(config, *(for_dram if name == "dram" else ())) for name in names}

    def new_memory(self, config: Config) -> MemoryTiming | None:
        return self.memory(config) if self.memory else None

    def counters(self, name: str) -> list[str]:
        """The counters of a component at CL or RTL."""
        return counter_names(name, self.own.get(name))

    def on_chip(self) -> dict[str, type]:
        return {name: model for name, model in self.own.items() if name != "dram"}

    def all_at(self, level: str) -> bool:
        return self.levels == assign_levels(level, {})

    def labels(self) -> dict[str, str]:
        classes = {**({"dram": self.memory} if self.memory else {}), **self.own}
        return {name: label_of(model) for name, model in classes.items()}

    def blaming(self, config: Config) -> AbstractContextManager[None]:
        """In this block, a failure names the user's classes and datatype, if there are any."""
        return blaming(*self.labels().values(), *own_labels(config.dtype))

    def with_stock_rtl_at_cl(self) -> "Parts":
        """A quicker design that does the same in every cycle."""
        stock_rtl = [name for name, level in self.levels.items() if level == "rtl" and name not in self.own]
        return Parts({**self.levels, **dict.fromkeys(stock_rtl, "cl")}, self.own, self.memory)


def _kind(name: str, model: object) -> str:
    """The level of a class that can stand for this component."""
    if not isinstance(model, type):
        raise ComponentError(f"{name} needs a class, or the text module:Class, and not {model!r:.60}")
    if issubclass(model, MemoryTiming):
        made_for, kind = "dram", _MEMORY
    elif issubclass(model, Component):
        made_for, kind = getattr(model, "name", name), level_of(model)
    else:
        raise ComponentError(
            f"{model.__name__} is neither a PyMTL3 component nor a segfold.MemoryModel or TickedMemory"
        )
    if made_for != name:
        raise ComponentError(f"{model.__name__} is a model of {made_for}, and cannot stand for {name}")
    if kind not in (*LEVELS, _MEMORY) or (name, kind) == ("dram", "rtl"):
        raise ComponentError(f"{model.__name__} has the level {kind!r}, at which there is no {name}")
    counters = getattr(model, "counters", ())
    if not isinstance(counters, tuple | list) or not all(isinstance(item, str) for item in counters):
        raise ComponentError(f'{model.__name__}.counters must be a tuple of names, such as ("swaps",)')
    for counter in counters:
        if counter in required_counters(name) and kind != "fl":
            raise ComponentError(f"{model.__name__}.counters names {counter}, which {name} has already")
    return kind


def classes_by_level(components: Components, folder: Path | None = None) -> dict[str, dict[str, type]]:
    """Load and check the user's classes. A memory model has a level of its own."""
    if not isinstance(components, Mapping):
        raise ComponentError(
            f'components must be a mapping, such as {{"window": MyWindow}}, not {components!r:.60}'
        )
    found: dict[str, dict[str, type]] = {}
    for name, given in components.items():
        check_name(name, "replace")
        if not (items := given if isinstance(given, list | tuple) else [given]):
            raise ComponentError(f"no class is given for {name}")
        for item in items:
            model: Any = load_class(item, folder) if isinstance(item, str) else item
            kind = _kind(name, model)
            if (other := found.setdefault(name, {}).setdefault(kind, model)) is not model:
                raise ComponentError(f"{other.__name__} and {model.__name__} are both {name} at one level")
    return found


def choose_parts(
    level: str = "cl", refine: Mapping[str, str] | None = None, components: Components | None = None
) -> Parts:
    """A user's class brings its own level. Among several for one component, the run's level chooses."""
    levels, own = assign_levels(level, refine or {}), {}
    found = classes_by_level(components or {})
    memory = found.get("dram", {}).pop(_MEMORY, None)
    for name, models in found.items():
        if len(models) == 1 and name not in (refine or {}):
            (levels[name],) = models
        if levels[name] in models:
            own[name] = models[levels[name]]
        elif models:
            given = " and ".join(f"{model.__name__} is {kind}" for kind, model in models.items())
            raise ConfigError(f"{name} is to run at {levels[name]}, but {given}")
    return Parts(levels, own, memory)


def parts_among(level: str, found: Mapping[str, Mapping[str, type]]) -> Parts:
    """The whole design at one level, with those classes of `classes_by_level` that have it."""
    levels = assign_levels(level, {})
    own = {name: models[levels[name]] for name, models in found.items() if levels[name] in models}
    return Parts(levels, own, found.get("dram", {}).get(_MEMORY))


def parts_at(level: str, components: Components | None = None) -> Parts:
    return parts_among(level, classes_by_level(components or {}))


def hardware_parts(components: Components | None) -> Parts:
    """`parts_at` RTL, for a command that has no use for any other level."""
    found = classes_by_level(components or {})
    for name, models in found.items():
        if "rtl" not in models:
            given = " and ".join(model.__name__ for model in models.values())
            reason = "dram is off chip" if name == "dram" else f"{name} needs an RTL class"
            raise ComponentError(f"{given} cannot become Verilog: {reason}")
    return parts_among("rtl", found)
