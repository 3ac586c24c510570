"""Write segfold/cost/energy/energy.yaml from the synthesis of `default`, in each datatype. Needs OpenSTA.

Usage: python scripts/update_energy_table.py LIBERTY_FOLDER
"""

import sys
from pathlib import Path

from segfold.config import Config
from segfold.cost.energy.activity import ACTIVITY, growth
from segfold.cost.energy.table import FORMAT_VERSION, SHIPPED, measured_design
from segfold.cost.synthesis.flow import NO_OPENSTA, synthesise
from segfold.cost.synthesis.liberty import CLOCK_GATE, FLIP_FLOP, SUFFIX, load_library
from segfold.cost.synthesis.opensta import ACTIVITY as SWITCHING
from segfold.cost.synthesis.opensta import Power, find_opensta, measure_power
from segfold.cost.synthesis.report import Cost
from segfold.errors import SegFoldError, ToolError
from segfold.support import progress
from segfold.support.files import atomic_path

# int8 has the columns of the paper's RTL, so that one synthesis serves this table and the comparison.
COLUMN_BITS = {"int8": 16, "bf16": 32, "fp16": 32, "fp32": 32}
CONFIGS = {dtype: measured_design(dtype, bits) for dtype, bits in COLUMN_BITS.items()}
PROBES = {
    "flip_flop": f"{FLIP_FLOP} probe (.CLK(clk), .D(a), .QN(y));",
    "clock_gate": f"{CLOCK_GATE} probe (.CLK(clk), .ENA(a), .SE(1'b0), .GCLK(y));",
    "inverter": f"INVxp67{SUFFIX} probe (.A(a), .Y(y));",
}

TABLE = """\
# What SegFold's events cost, at 7 nm. To use your own figures, edit a copy and name it in
# SEGFOLD_ENERGY_TABLE. docs/cost.md gives the model and its accuracy.
version: {version}

sources:
  synthesis: >-
    `segfold synth` of the preset `default` (Yosys, OpenSTA, ASAP7 RVT at 0.7 V and 25 C, 50% switching).
    `python scripts/update_energy_table.py LIBERTY_FOLDER` regenerates these entries.
  jouppi2021: >-
    Jouppi et al., "Ten Lessons From Three Generations Shaped Google's TPUv4i", ISCA 2021, Table 2, at 7 nm.

# The clock that the longest path allows in `default` with these widths of a column. `segfold run` shows it
# for that hardware alone. Energy is always that at 1 GHz.
clock_mhz: {{{clock}, column_bits: {{{column_bits}}}, source: synthesis}}

# The logic, scaled to the size of `default` with its 32-bit columns. event_pj is the energy for one event.
# idle_pj is paid in every cycle: leakage, clock gates, and the registers that have no gate.
components:
{components}
register_write_pj_per_bit: {{value: {write:.3g}, source: synthesis}}

# For every SRAM, by its capacity in bytes.
sram_access_pj_per_64_bits:
  by_capacity: {{8192: 7.5, 32768: 8.5, 1048576: 14}}
  source: jouppi2021

# In every cycle. A bit is taken to leak as two of the smallest inverters.
sram_leakage_pj_per_megabit: {{value: {leakage:.3g}, source: synthesis}}

# HBM2 at 250 pJ per 64 bits, the low end of the source's 250 to 450.
dram_pj_per_byte: {{value: 31.25, source: jouppi2021}}
"""


def probe_cells(liberty: Path, activity: float) -> dict[str, Power]:
    if not (sta := find_opensta()):
        raise ToolError(NO_OPENSTA)
    modules = {
        name: f"module {name} (clk, a, y);\ninput clk;\ninput a;\noutput y;\n{cell}\nendmodule\n"
        for name, cell in PROBES.items()
    }
    return measure_power(sta, load_library(liberty), modules, activity)


def event_and_idle_pj(name: str, config: Config, cost: Cost, idle: dict[str, Power]) -> tuple[float, float]:
    """At the size of `default`, so that a run of `config` is charged just what was measured."""
    part, (per_event, per_cycle) = cost.components[name], growth(name, config, config.dtype)
    assert part.power
    gates = part.clock_gates * (idle["clock_gate"].logic + idle["clock_gate"].registers)
    clock = gates + part.ungated_flip_flops * idle["flip_flop"].registers
    event = (part.power.logic - gates) / ACTIVITY[name].size(config).peak_events
    return event / per_event, (clock + part.power.leakage) / per_cycle


def component_entry(name: str, costs: dict[str, Cost], idle: dict[str, Power]) -> str:
    figures = {dtype: event_and_idle_pj(name, CONFIGS[dtype], cost, idle) for dtype, cost in costs.items()}
    event = ", ".join(f"{dtype}: {pj:.3g}" for dtype, (pj, _) in figures.items())
    standing = ", ".join(f"{dtype}: {pj:.3g}" for dtype, (_, pj) in figures.items())
    return (
        f"  {name}:  # The event is {ACTIVITY[name].event}.\n"
        f"    event_pj: {{{event}}}\n    idle_pj: {{{standing}}}\n    source: synthesis\n"
    )


def main(liberty: Path) -> None:
    idle, busy = probe_cells(liberty, 0.0), probe_cells(liberty, SWITCHING)
    costs = {dtype: synthesise(config, liberty) for dtype, config in CONFIGS.items()}
    text = TABLE.format(
        version=FORMAT_VERSION,
        clock=", ".join(f"{dtype}: {cost.max_clock_mhz}" for dtype, cost in costs.items()),
        column_bits=", ".join(f"{dtype}: {bits}" for dtype, bits in COLUMN_BITS.items()),
        components="".join(component_entry(name, costs, idle) for name in ACTIVITY),
        write=busy["flip_flop"].registers,
        leakage=2e6 * idle["inverter"].leakage,
    )
    with atomic_path(SHIPPED) as scratch:
        scratch.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        with progress.showing():
            main(Path(sys.argv[1]))
    except SegFoldError as error:
        sys.exit(str(error))
