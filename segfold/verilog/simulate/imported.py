"""Any RTL component, translated and Verilated, as a PyMTL3 component with the same ports."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pymtl3 import Bits, Component, InPort, Interface, OutPort, Wire, connect, mk_bits, update, update_ff

from segfold.verilog.simulate.build import Options, build_library
from segfold.verilog.simulate.model import Model
from segfold.verilog.translate.translator import translate

_TOP = "segfold_dut"


def _copy(port: Any) -> Any:
    """A fresh port, interface or list of them like this one."""
    if isinstance(port, list):
        return [_copy(item) for item in port]
    if isinstance(port, Interface):
        return type(port)(*port._dsl.args, **port._dsl.kwargs)
    return type(port)(port.get_type())


def _signals(name: str, port: Any) -> dict[str, Any]:
    """The signals of a port by their names in Verilog, where indices come last."""
    if isinstance(port, list):
        parts = [(f"{name}[{index}]", item) for index, item in enumerate(port)]
    elif isinstance(port, Interface):
        parts = [(f"{name}__{key}", item) for key, item in vars(port).items() if not key.startswith("_")]
    elif isinstance(port, InPort | OutPort):
        return {re.sub(r"\[\d+\]", "", name) + "".join(re.findall(r"\[\d+\]", name)): port}
    else:
        return {}
    return {key: signal for part in parts for key, signal in _signals(*part).items()}


def _bits(value: Any) -> int:
    return int(value.to_bits())


def _value(kind: Any, bits: int) -> Any:
    return kind(bits) if issubclass(kind, Bits) else kind.from_bits(mk_bits(kind.nbits)(bits))


def _ports(component: Any) -> dict[str, Any]:
    return {name: port for name, port in vars(component).items() if name[0] != "_" and _signals(name, port)}


def verilate(component: Any, power_up: str | int = "zeros", vcd: Path | None = None) -> Model:
    """Elaborate, translate and build a new component, for a short run."""
    component.elaborate()
    names = [signal for name, port in _ports(component).items() for signal in _signals(name, port)]
    options = Options(optimize=False, trace=vcd is not None)
    model = Model(build_library(translate(component, _TOP), _TOP, names, options), names, power_up)
    if vcd:
        model.trace(vcd)
    return model


class Imported(Component):
    """Has the ports of `original`, and the names of its counters. `model` is `verilate(original)`."""

    def construct(s, original: Any, model: Model) -> None:
        s.counters = getattr(original, "counters", ())
        signals = {"reset": s.reset}
        for name, port in _ports(original).items():
            if name not in ("clk", "reset"):
                setattr(s, name, _copy(port))
                signals |= _signals(name, getattr(s, name))

        inputs = [name for name, signal in signals.items() if isinstance(signal, InPort)]
        outputs = [name for name in signals if name not in inputs]
        s.to_model, s.from_model = (
            [Wire(signals[name].get_type()) for name in names] for names in (inputs, outputs)
        )
        for name, wire in zip(inputs + outputs, s.to_model + s.from_model, strict=True):
            connect(wire, signals[name])
        kinds = {name: signals[name].get_type() for name in outputs}
        shown: dict[str, int] = {}

        def changes() -> Iterator[tuple[int, Any]]:
            model.settle(model.handle)
            for i, name in enumerate(outputs):
                bits = model.read(name)
                if bits != shown.get(name):
                    shown[name] = bits
                    yield i, _value(kinds[name], bits)

        @update
        def up_settle() -> None:
            for i in range(len(inputs)):
                model.write(inputs[i], _bits(s.to_model[i]))
            for i, value in changes():
                s.from_model[i] @= value

        @update_ff
        def up_clock() -> None:
            model.clock(model.handle)

    def line_trace(s) -> str:
        return "(Verilated)"
