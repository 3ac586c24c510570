"""The base of every RTL component of the design."""

from typing import ClassVar

from pymtl3 import OutPort

from segfold.arch.counters import COUNTER_BITS, later_counters, required_counters
from segfold.arch.later_links import Part
from segfold.arch.ports import add_ports
from segfold.config.schema import Config


class RtlComponent(Part):
    level: ClassVar[str] = "rtl"
    counters: ClassVar[tuple[str, ...]] = ()
    """Counters beyond those that every model of this component has."""

    def add_ports(s, config: Config) -> None:
        """Make the val/rdy ports of its links, and an output for each counter. `construct` begins with it."""
        add_ports(s, s.name, config)
        for counter in required_counters(s.name, s):
            setattr(s, counter, OutPort(COUNTER_BITS))

    def add_later_counters(s) -> None:
        """Make an output for each of the counters that a class may leave out. It must then drive them."""
        for counter in later_counters(s.name):
            if counter not in s.counters:
                setattr(s, counter, OutPort(COUNTER_BITS))
