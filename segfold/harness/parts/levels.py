"""Finding a component's model at a level."""

import importlib
from collections.abc import Mapping
from typing import Any

from segfold.arch.counters import counter_names, later_counters
from segfold.arch.ports import COMPONENTS
from segfold.config.schema import Config
from segfold.errors import ConfigError

LEVELS = ("fl", "cl", "rtl")
_UNITS_OF_ARRAY = {
    "pe": "For another multiplier or adder, set dtype to a Datatype of your own (docs/datatypes.md)",
    "ipm": "A subclass of our array needs only the hook `start_of` (docs/hooks.md)",
    "shifter": "",
    "scratchpad": "For another hash, a subclass of our array needs only the hook `bank_of`, `slot_of` or "
    "`jump_of` (docs/hooks.md)",
}
_FOLDER_OF_UNITS = {"fl": "fl", "cl": "cl.units", "rtl": "rtl.array"}


def check_name(name: str, verb: str) -> None:
    if name in _UNITS_OF_ARRAY:
        advice = f". {_UNITS_OF_ARRAY[name]}" if verb == "replace" and _UNITS_OF_ARRAY[name] else ""
        raise ConfigError(f"{name} is a unit of the array and takes its level: {verb} array instead{advice}")
    if name not in COMPONENTS:
        raise ConfigError(f"there is no component {name!r}; the components are {', '.join(COMPONENTS)}")


def assign_levels(level: str, refine: Mapping[str, str]) -> dict[str, str]:
    """Every component's level: `level`, but for those in `refine`. DRAM is off chip and has no RTL."""
    for name, chosen in [("the design", level), *refine.items()]:
        if chosen not in LEVELS:
            raise ConfigError(f"the level of {name} is {chosen!r}, but must be one of {', '.join(LEVELS)}")
    for name in refine:
        check_name(name, "refine")
    if refine.get("dram") == "rtl":
        raise ConfigError("dram is off chip and has no RTL")
    return {**dict.fromkeys(COMPONENTS, level), "dram": "fl" if level == "fl" else "cl", **refine}


def stock_class(name: str, level: str) -> Any:
    """Our model of a component: `a_loader` at `cl` is segfold.cl.a_loader.ALoaderCL."""
    folder = _FOLDER_OF_UNITS[level] if name in _UNITS_OF_ARRAY else level
    module = importlib.import_module(f"segfold.{folder}.{name}")
    return getattr(module, name.title().replace("_", "") + level.upper())


def with_stream_ports(component: Any) -> Any:
    """A new component as it is or, if it is transaction-level, in an adapter."""
    if getattr(component, "level", None) != "fl":
        return component
    from segfold.fl.adapter import Adapter

    return Adapter(component)


def build(name: str, level: str, config: Config, *extra: Any) -> Any:
    """Our model of a component, with val/rdy ports."""
    return with_stream_ports(stock_class(name, level)(config, *extra))


def read_counters(name: str, model: Any) -> dict[str, int]:
    """A model's counters. RTL has an output port for each."""
    if hasattr(model, "counts"):
        return dict.fromkeys(later_counters(name), 0) | dict(model.counts())
    return {counter: int(getattr(model, counter, 0)) for counter in counter_names(name, model)}
