"""The structural top: wiring only."""

from collections.abc import Mapping
from typing import Any

from pymtl3 import Component, OutPort, connect

from segfold.arch.counters import COUNTER_BITS, counter_names, later_counters, required_counters
from segfold.arch.ports import ON_CHIP, add_link_ports, links_in, links_of
from segfold.config.schema import Config
from segfold.errors import ComponentError


def counter_port(component: str, counter: str) -> str:
    """The name of the top's port for a counter."""
    return f"count_{component}_{counter}"


def counter_ports(models: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    """The top's counters, each with its component and its name there. `models` may add to them."""
    return {
        counter_port(name, counter): (name, counter)
        for name in ON_CHIP
        for counter in counter_names(name, models.get(name))
    }


def counter_output(name: str, part: Any, counter: str) -> Any:
    """A model's port for a counter, or 0 for a later counter that it lacks, or else None."""
    if isinstance(port := getattr(part, counter, None), OutPort):
        return port
    return 0 if counter in later_counters(name) else None


def line_trace_of(part: Any) -> str:
    return str(part.line_trace()) if hasattr(part, "line_trace") else ""


def check_ports(name: str, part: Any, config: Config) -> None:
    wanted = [link.name for link in links_of(name, config)]
    if not hasattr(part, "counts"):
        wanted += required_counters(name, part)
    if missing := [port for port in wanted if not hasattr(part, port)]:
        raise ComponentError(f"{type(part).__name__} lacks these ports of {name}: {', '.join(missing)}")


class Accelerator(Component):
    """The on-chip components, given by name.

    Its own ports are the links to the host and to DRAM, and the counters of its RTL components.
    """

    def construct(s, config: Config, parts: Mapping[str, Any]) -> None:
        for name in ON_CHIP:
            setattr(s, name, parts[name])
            check_ports(name, parts[name], config)
        for port, (name, counter) in counter_ports(parts).items():
            if (count := counter_output(name, parts[name], counter)) is not None:
                setattr(s, port, OutPort(COUNTER_BITS))
                connect(getattr(s, port), count)
        for link in links_in(config):
            ends = [parts.get(link.sender, s), parts.get(link.receiver, s)]
            if s in ends:
                add_link_ports(s, link, config, sends=link.sender in ON_CHIP)
            for sender, receiver in zip(*(link.streams(end) for end in ends), strict=True):
                connect(sender, receiver)

    def line_trace(s) -> str:
        return " | ".join(line_trace_of(getattr(s, name)) for name in ON_CHIP)
