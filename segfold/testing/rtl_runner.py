"""What pytest's --test-verilog and --dump-vcd, which PyMTL3 adds, do to the RTL components of a test."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from segfold.harness.bench import Bench
from segfold.pymtl_fixes.idle_blocks import SimulationPasses
from segfold.verilog.simulate.imported import Imported, verilate
from segfold.verilog.simulate.model import Model

VERILATED = ("verilated", True)


class RtlRunner:
    """Sets up the RTL components of one test, in Python or in Verilator."""

    def __init__(self, request: Any, options: Mapping[str, Any]) -> None:
        self._request, self._power_up, self._dumps = request, options["test_verilog"], options["dump_vcd"]
        self._models: list[Model] = []
        self._waves = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for model in self._models:
            model.close()

    def _next_vcd(self) -> Path:
        folder: Path = self._request.config.rootpath / "build" / "vcd"
        folder.mkdir(parents=True, exist_ok=True)
        self._waves += 1
        _, test = self._request.node.nodeid.split("::", 1)
        name = re.sub(r"\W+", "_", f"{self._request.path.stem}_{test}").strip("_")
        return folder / f"{name}_{self._waves}.vcd"

    def model_of(self, component: Any) -> Any:
        if self._power_up == "":
            return component
        self._models.append(verilate(component, self._power_up, self._next_vcd() if self._dumps else None))
        self._request.node.user_properties.append(VERILATED)
        return Imported(component, self._models[-1])

    def prepare(self, top: Any) -> Any:
        dumps = self._dumps and self._power_up == ""
        top.elaborate()
        top.apply(SimulationPasses(vcdwave=str(self._next_vcd().with_suffix("")) if dumps else None))
        return top

    def bench(self, component: Any, stall: float = 0, seed: int = 0) -> Bench:
        return Bench(self.model_of(component), stall, seed, self.prepare)
