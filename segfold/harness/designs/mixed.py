"""Any mix of CL and RTL in one compiled loop. Each RTL component is a Verilated model of its own."""

from collections.abc import Mapping

from segfold.arch.ports import ON_CHIP, links_of
from segfold.arch.top import counter_port
from segfold.arch.transactions import Job
from segfold.config.schema import Config
from segfold.errors import ContractError
from segfold.harness.designs import bridge
from segfold.harness.designs.bridge import Inputs, Joint, Outputs
from segfold.harness.designs.compiled_cl import CompiledDesign
from segfold.harness.designs.outcome import Outcome, run_design
from segfold.harness.designs.pins import Pins
from segfold.harness.designs.verilated import CYCLES_PER_CALL
from segfold.harness.designs.watching import Watcher, watched
from segfold.harness.parts.choice import Parts
from segfold.host.image import Image
from segfold.native.stages import Stage
from segfold.support import progress
from segfold.verilog import tools
from segfold.verilog.simulate.build import Options, build_library
from segfold.verilog.simulate.model import Model
from segfold.verilog.simulate.probe import Lane, lanes_of
from segfold.verilog.translate.design import ALONE, component_sources


def _ports_of(lane: Lane) -> list[str]:
    index = f"[{lane.number}]" if lane.link.lanes else ""
    return [f"{lane.link.name}__{signal}{index}" for signal in Pins._fields]


def _lanes_of(name: str, config: Config) -> list[Lane]:
    return [lane for lane in lanes_of(config) if lane.link in links_of(name)]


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


class MixedDesign(CompiledDesign):
    """`verilated` is new from `build_components`.

    What a component offers comes from its registers, and what it takes depends only on those and on what
    arrives. So the models can settle in any order before CL steps, and be clocked in any order after it.
    """

    def __init__(self, image: Image, config: Config, parts: Parts, verilated: Mapping[str, Model]) -> None:
        self._verilated = verilated
        self.pins: dict[Lane, Pins] = {}
        """Of each lane that touches RTL: at its receiver, if that is RTL."""
        super().__init__(image, config, parts)

    def _join(self) -> tuple[Inputs, Outputs]:
        inputs, outputs = list[Joint](), list[Joint]()
        for name, model in self._verilated.items():
            for lane in _lanes_of(name, self.config):
                pins = Pins(*map(model.bit_address, _ports_of(lane)))
                side = inputs if lane.link.receiver == name else outputs
                side.append(Joint(lane, pins, self.channels(lane.link)[lane.number]))
        self.pins = {joint.lane: joint.pins for joint in outputs + inputs}
        return Inputs(inputs, self.config), Outputs(outputs, self.config)

    def _one_cycle(self, ticks: list[Stage], edge: Stage) -> list[Stage]:
        models = self._verilated.values()
        inputs, outputs = self._inputs, self._outputs = self._join()
        self._present = [inputs.drive(), *map(bridge.settle, models)]
        inputs.drive()()
        for model in models:
            bridge.reset(model)
        outputs.show()()
        # A user's class is held to the rule above, at the cost of settling once more.
        own = [bridge.settle(model) for name, model in self._verilated.items() if name in self.parts.own]
        checks = [*own, inputs.check(), outputs.check()] if own else []
        step = [inputs.accept(), *ticks, outputs.answer(), *checks]
        return [*step, *map(bridge.clock, models), outputs.show(), edge, *self._present]

    def offer(self, job: Job) -> None:
        super().offer(job)
        for stage in self._present:
            stage()

    def advance(self, cycles: int) -> bool:
        ended = super().advance(cycles)
        for lane in self._outputs.unsteady():
            raise ContractError(
                f"{lane.link.sender} changes what it offers on {lane} within a cycle, but `val` and `msg` "
                "must come from registers: send through a Queue"
            )
        for lane in self._inputs.unsteady():
            raise ContractError(
                f"the `rdy` of {lane.link.receiver} on {lane} follows that of a link that it sends on, but "
                "may depend only on registers and on what arrives: send through a Queue"
            )
        return ended

    def counter_address(self, component: str, counter: str) -> int:
        return self._verilated[component].bit_address(counter_port(component, counter))

    def count(self, component: str, counter: str) -> int:
        if component in self._verilated:
            return self._verilated[component].read(counter_port(component, counter))
        return super().count(component, counter)


def run_mixed(image: Image, config: Config, parts: Parts, watcher: Watcher | None = None) -> Outcome:
    """Run the image's job, leaving C in the image."""
    with progress.task("Building the RTL components"):
        models = build_components(config, Options(), parts)
    design = MixedDesign(image, config, parts, models)
    return run_design(watched(design, watcher), image, config, CYCLES_PER_CALL)
