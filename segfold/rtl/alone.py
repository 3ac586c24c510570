"""One component as a top of its own, for a Verilated model among others at CL."""

from pymtl3 import Component, OutPort, connect

from segfold.arch.counters import COUNTER_BITS, counter_names
from segfold.arch.ports import add_ports, links_of
from segfold.arch.top import check_ports, counter_output, counter_port
from segfold.config.schema import Config


class Alone(Component):
    """Has the stream ports of the component `name`, and its counters as the whole design names them.

    Connecting them makes PyMTL3 check the ports of a user's `model`.
    """

    def construct(s, config: Config, name: str, model: type) -> None:
        add_ports(s, name, config)
        s.part = model(config)
        check_ports(name, s.part, config)
        for link in links_of(name, config):
            for inner, outer in zip(link.streams(s.part), link.streams(s), strict=True):
                connect(inner, outer)
        for counter in counter_names(name, model):
            setattr(s, port := counter_port(name, counter), OutPort(COUNTER_BITS))
            connect(getattr(s, port), counter_output(name, s.part, counter))
