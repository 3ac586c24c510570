"""RTL components in the compiled loop, each a Verilated model of its own."""

from collections.abc import Mapping

from segfold.arch.ports import ON_CHIP, links_of
from segfold.arch.top import counter_port
from segfold.config.schema import Config
from segfold.errors import ContractError
from segfold.harness.designs import bridge
from segfold.harness.designs.bridge import Inputs, Joint, Outputs
from segfold.harness.designs.guest import Channels, Guest, Phases, unsteady_offer
from segfold.harness.designs.pins import Pins
from segfold.harness.parts.choice import Parts
from segfold.verilog import tools
from segfold.verilog.simulate.build import Options, build_library
from segfold.verilog.simulate.model import Model
from segfold.verilog.simulate.probe import Lane, lanes_of
from segfold.verilog.translate.design import ALONE, component_sources


def _ports_of(lane: Lane) -> list[str]:
    index = f"[{lane.number}]" if lane.link.lanes else ""
    return [f"{lane.link.name}__{signal}{index}" for signal in Pins._fields]


def _lanes_of(name: str, config: Config) -> list[Lane]:
    return [lane for lane in lanes_of(config) if lane.link in links_of(name, config)]


def build_components(config: Config, options: Options, parts: Parts) -> dict[str, Model]:
    """A new model of each component that is RTL. A build serves every mix that has the component."""
    tools.require()
    models = {}
    for name in ON_CHIP:
        if parts.levels[name] == "rtl":
            ports = ["reset", *(counter_port(name, counter) for counter in parts.counters(name))]
            ports += [port for lane in _lanes_of(name, config) for port in _ports_of(lane)]
            sources = component_sources(config, name, parts.model(name), is_ours=name not in parts.own)
            models[name] = Model(build_library(sources, ALONE, ports, options), ports, power_up="rand")
    return models


class VerilatedGuest(Guest):
    """`models` is new from `build_components`.

    What a component offers comes from its registers, and what it takes depends only on those and on what
    arrives. So the models can settle in any order before CL steps, and be clocked in any order after it.
    """

    cycles_per_call = bridge.CYCLES_PER_CALL

    def __init__(self, models: Mapping[str, Model], config: Config, parts: Parts, channels: Channels) -> None:
        self.names, self._models, self._parts = list(models), models, parts
        inputs, outputs = list[Joint](), list[Joint]()
        for name, model in models.items():
            for lane in _lanes_of(name, config):
                pins = Pins(*map(model.bit_address, _ports_of(lane)))
                side = inputs if lane.link.receiver == name else outputs
                side.append(Joint(lane, pins, channels(lane.link)[lane.number]))
        self.pins = {joint.lane: joint.pins for joint in outputs + inputs}
        """Of each lane that touches a model: at its receiver, if that is one."""
        self._inputs, self._outputs = Inputs(inputs, config), Outputs(outputs, config)
        drive = self._inputs.drive()
        self._present = [drive, *map(bridge.settle, models.values())]
        drive()
        for model in models.values():
            bridge.reset(model)
        self._outputs.show()()

    def phases(self) -> Phases:
        inputs, outputs = self._inputs, self._outputs
        # A user's class is held to the rule above, at the cost of settling once more.
        own = [bridge.settle(model) for name, model in self._models.items() if name in self._parts.own]
        checks = [*own, inputs.check(), outputs.check()] if own else []
        clock = [*map(bridge.clock, self._models.values()), outputs.show()]
        return Phases([inputs.accept()], [outputs.answer(), *checks], clock, self._present)

    def see_job(self) -> None:
        for present in self._present:
            present()

    def check(self) -> None:
        for lane in self._outputs.unsteady():
            raise unsteady_offer(lane.link.sender, str(lane))
        for lane in self._inputs.unsteady():
            raise ContractError(
                f"the `rdy` of {lane.link.receiver} on {lane} follows that of a link that it sends on, but "
                "may depend only on registers and on what arrives: send through a Queue"
            )

    def counter_address(self, component: str, counter: str) -> int:
        return self._models[component].bit_address(counter_port(component, counter))

    def counts(self, name: str) -> dict[str, int]:
        return {key: self._models[name].read(counter_port(name, key)) for key in self._parts.counters(name)}
