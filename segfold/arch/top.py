"""The structural top: wiring only, for any mix of levels."""

from collections.abc import Mapping
from typing import Any

from pymtl3 import Component, OutPort, connect

from segfold.arch.counters import COUNTER_BITS, counter_names
from segfold.arch.ports import LINKS, ON_CHIP, add_link_ports
from segfold.config.schema import Config


def counter_port(component: str, counter: str) -> str:
    """The name of the top's port for a counter."""
    return f"count_{component}_{counter}"


class Accelerator(Component):
    """The on-chip components, given by name.

    Its own ports are the links to the host and to DRAM, and the counters of its RTL components.
    """

    def construct(s, config: Config, parts: Mapping[str, Any]) -> None:
        for name in ON_CHIP:
            setattr(s, name, parts[name])
            for counter in counter_names(name):
                if isinstance(count := getattr(parts[name], counter, None), OutPort):
                    setattr(s, counter_port(name, counter), OutPort(COUNTER_BITS))
                    connect(count, getattr(s, counter_port(name, counter)))
        for link in LINKS:
            ends = [parts.get(link.sender, s), parts.get(link.receiver, s)]
            if s in ends:
                add_link_ports(s, link, config, sends=link.sender in ON_CHIP)
            for sender, receiver in zip(*(link.streams(end) for end in ends), strict=True):
                connect(sender, receiver)

    def line_trace(s) -> str:
        return " | ".join(getattr(s, name).line_trace() for name in ON_CHIP)
