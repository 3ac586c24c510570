"""The module that simulations wrap around the top. It brings out every lane of every link.

What memory sends passes through a register, and so is written a cycle ahead. That leaves
Verilator next to no logic that depends on an input, which it would evaluate three times a cycle.
The host offers a job by flipping `job_parity`, and the probe withdraws it once it is taken.
"""

from collections.abc import Mapping
from typing import NamedTuple

from segfold.arch.counters import COUNTER_BITS
from segfold.arch.messages import Messages
from segfold.arch.ports import LINKS, ON_CHIP, Link, links_of
from segfold.arch.structs import struct_of
from segfold.arch.top import counter_ports
from segfold.config.schema import Config
from segfold.verilog.translate.design import TOP

PROBE = "segfold_probe"
_READS = [link for link in links_of("dram") if not link.lanes]
READ_PORTS = list(zip(_READS[0::2], _READS[1::2], strict=True))
"""The (request, response) links of each of the memory's read ports."""


class Lane(NamedTuple):
    link: Link
    number: int

    def __str__(self) -> str:
        return f"{self.link.name}[{self.number}]" if self.link.lanes else self.link.name

    def port(self, signal: str) -> str:
        """The probe's output for `val`, `rdy` or `msg`."""
        return f"{self.link.name}_{self.number}_{signal}"


def lanes_of(config: Config) -> list[Lane]:
    return [Lane(link, lane) for link in LINKS for lane in range(link.lanes(config) if link.lanes else 1)]


def probe_module(config: Config, own: Mapping[str, type]) -> tuple[str, list[str]]:
    """The probe's source, and the names of its ports."""
    messages, write_ports = Messages(config), config.dram.write_ports
    status = {name: kind.nbits for name, kind in messages.Done.__bitstruct_fields__.items()}
    outputs = {"done": 1} | status | dict.fromkeys(counter_ports(own), COUNTER_BITS)
    pins = {name: name for name in ("clk", "reset", *outputs)}
    inputs = {"reset": 1, "job_parity": 1, "job": messages.Job.nbits}
    pins |= {"start__val": "job_parity != taken_parity", "start__rdy": "idle", "start__msg": "job"}
    body = ["logic idle, taken_parity;"]
    body.append("always_ff @(posedge clk) if (reset || idle) taken_parity <= job_parity;")
    inputs |= {f"c_write_{port}_takes": 1 for port in range(write_ports)}
    body.append(f"logic c_write_takes [0:{write_ports - 1}];")
    body += [f"assign c_write_takes[{port}] = c_write_{port}_takes;" for port in range(write_ports)]
    pins["c_write__rdy"] = "c_write_takes"
    for request, response in READ_PORTS:
        pins[f"{request.name}__rdy"] = f"{request.name}_0_takes"
        inputs[f"{request.name}_0_takes"] = 1
        for signal, width in (("val", 1), ("msg", struct_of(response.message, config).nbits)):
            pins[f"{response.name}__{signal}"] = register = f"{response.name}_{signal}"
            inputs[f"next_{register}"] = width
            body.append(f"logic [{width - 1}:0] {register};")
            body.append(f"always_ff @(posedge clk) {register} <= next_{register};")
    for lane in lanes_of(config):
        link = lane.link
        end = link.sender if link.sender in ON_CHIP else link.receiver
        for signal, width in (("val", 1), ("rdy", 1), ("msg", struct_of(link.message, config).nbits)):
            outputs[lane.port(signal)] = width
            index = f"[{lane.number}]" if link.lanes else ""
            body.append(f"assign {lane.port(signal)} = top.chip.{end}__{link.name}__{signal}{index};")

    ports = [f"input logic [{width - 1}:0] {name}" for name, width in ({"clk": 1} | inputs).items()]
    ports += [f"output logic [{width - 1}:0] {name}" for name, width in outputs.items()]
    body.append(f"{TOP} top ({', '.join(f'.{pin}({net})' for pin, net in pins.items())});")
    lines = [f"module {PROBE} (", ",\n".join(ports), ");", *body, "endmodule\n"]
    return "\n".join(lines), [*inputs, *outputs]
