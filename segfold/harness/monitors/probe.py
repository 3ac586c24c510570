"""Watches the val/rdy ports of one component: it holds them to the handshake, and feeds the monitors."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pymtl3 import Component

from segfold.arch.codec import Codec
from segfold.arch.ports import COMPONENTS, LINKS, links_of
from segfold.arch.structs import meaning
from segfold.config.schema import Config
from segfold.errors import ComponentError
from segfold.harness.monitors.dispatch import Monitors
from segfold.harness.monitors.monitor import Place, breach

HANDSHAKE = (
    "Once `val` is high, it stays high and the message stays the same until a cycle in which `rdy` is."
)


@dataclass
class Tap:
    """One lane of a port of the component. `port` has its `val`, `rdy` and `msg`."""

    name: str
    lane: int | None
    is_output: bool
    port: Any
    offered: Any = None
    """The message that was not taken in the cycle before."""


def configured(component: Any) -> tuple[type, Config] | None:
    """The class of the component that was given a configuration, or else of the one that it wraps."""
    for argument in (*component._dsl.args, *component._dsl.kwargs.values()):
        if isinstance(argument, Config):
            return type(component), argument
        if isinstance(argument, Component) and (found := configured(argument)):
            return found
    return None


def component_with(ports: set[tuple[str, bool]]) -> str | None:
    """The component of the design that has these ports, each a name and whether it is an output."""
    for name in COMPONENTS:
        if ports >= {(link.name, link.sender == name) for link in links_of(name)}:
            return name
    return None


def _shown(message: Any) -> Any:
    return meaning(message) if hasattr(message, "__bitstruct_fields__") else message


class Probe:
    """Only a component of the design has a contract. Any other is held to the handshake alone."""

    def __init__(self, dut: Any, taps: Sequence[Tap]) -> None:
        name = component_with({(tap.name, tap.is_output) for tap in taps})
        model, config = configured(dut) or (type(dut), None)
        self._name, self._config = name or type(dut).__name__, config
        self.monitors = Monitors(config, {name: model}) if name and config else None
        order = {link.name: place for place, link in enumerate(LINKS)}
        self._taps = sorted(taps, key=lambda tap: order.get(tap.name, len(order)))

    @cached_property
    def codec(self) -> Codec:
        if self._config is None:
            raise ComponentError(
                f"{self._name} was built without a Config, so its messages have no known bits"
            )
        return Codec(self._config)

    def sample(self, cycle: int) -> None:
        """Look at the ports as they stand before the clock edge that ends this cycle."""
        for tap in self._taps:
            port = tap.port
            if tap.offered is not None:
                self._check_held(tap, cycle)
            if not port.val:
                continue
            if not port.rdy:
                if tap.is_output and tap.offered is None:
                    tap.offered = deepcopy(port.msg)
                continue
            tap.offered = None
            if self.monitors and tap.name in self.monitors.links:
                self.monitors.see(tap.name, tap.lane or 0, self.codec.decode(port.msg), cycle)

    def _check_held(self, tap: Tap, cycle: int) -> None:
        port = tap.port
        if not port.val:
            what = f"it withdrew {_shown(tap.offered)}"
        elif port.msg != tap.offered and _shown(port.msg) != _shown(tap.offered):
            what = f"it changed {_shown(tap.offered)} to {_shown(port.msg)}"
        else:
            return
        raise breach(self._name, "handshake", HANDSHAKE, Place(tap.name, tap.lane, cycle, 0), what)

    def owed(self) -> list[str]:
        return self.monitors.owed() if self.monitors else []

    def refused(self) -> list[str]:
        """The inputs on which a message waits."""
        waiting = (tap.name for tap in self._taps if not tap.is_output and tap.port.val and not tap.port.rdy)
        return [f"{self._name} does not take its {name}" for name in dict.fromkeys(waiting)]
