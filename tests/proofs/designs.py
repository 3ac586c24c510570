"""The RTL that the proofs are about, from the translator that `segfold export` uses."""

import re
from functools import cache
from pathlib import Path
from unittest import mock

from pymtl3 import mk_bits

from segfold.arch import sizes
from segfold.arch.fields import format_of
from segfold.arch.messages import Messages
from segfold.arch.ports import LINKS, ON_CHIP
from segfold.arch.sizes import window_bank_slots
from segfold.config.schema import Config
from segfold.harness.parts.levels import build
from segfold.rtl.array.pe_row import PeRow
from segfold.rtl.array.row_shape import row_shape
from segfold.rtl.axi import reader, writer
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.sram_queue import SramQueue
from segfold.verilog.translate.design import translate_design
from segfold.verilog.translate.translator import translate

QUEUE_BITS = 2
QUEUES = {"queue": (Queue, (1, 2, 3, 4)), "sram_queue": (SramQueue, (2, 3, 4))}
# window_slots.svh names the slots of each row and lane.
ROWS, WINDOW, LANES, CREDITS = 3, 3, 2, 2
FOLDING_ROWS, FOLDING_COLS = 4, 4
AXI_DEPTH = 3
# The width of the bus, for blocks of 2 bytes.
AXI_SHAPES = {"burst": 8, "whole": 16, "narrow": 32}


def _config(dtype="int8", **sections):
    """Not validated, since a solver needs narrower columns than a user may ask for."""
    base = Config(dtype=dtype)
    changed = {name: getattr(base, name).model_copy(update=keys) for name, keys in sections.items()}
    return base.model_copy(update=changed)


def _array(rows, cols, column_bits):
    return {
        "rows": rows,
        "cols": cols,
        "column_bits": column_bits,
        "fifo_depth": 1,
        "scratchpad_depth": 2,
        "scratchpad_banks": 1,
        "ipm_write_ports": 1,
        "drain_width": 1,
    }


def _tiny_design(rows, cols, write_ports):
    return _config(
        array=_array(rows, cols, 8),
        controller={"window": 2, "lookahead": 2},
        multicast={"width": 1, "row_queue_depth": 3},
        cache={"size": 256, "ways": 2, "line": 32, "banks": 2, "pointer_size": 1024},
        dram={"write_ports": write_ports},
    )


def _translated(component, name):
    component.elaborate()
    return translate(component, f"segfold_{name}")


def _included(name):
    return {name: Path(__file__).with_name(name).read_text()}


def _with_queue_invariants(sources):
    binds = []
    for name, text in sources.items():
        if name.startswith("segfold_queue"):
            binds.append(f"bind {Path(name).stem} queue_is_sound #($size(slots), $bits(head)) sound (.*);\n")
        elif name.startswith("segfold_sram_queue"):
            depth = re.search(r"segfold_sram_(\d+)x", text)[1]
            binds.append(f"bind {Path(name).stem} sram_queue_is_sound #({depth}) sound (.*);\n")
    return sources | {"binds.sv": "".join(binds)}


@cache
def queues():
    sources, lines = {}, []
    for kind, (component, depths) in QUEUES.items():
        for depth in depths:
            sources |= _translated(component(mk_bits(QUEUE_BITS), depth), f"{kind}{depth}")
            lines.append(f"`QUEUE({len(lines)}, {kind}{depth}, {depth}, {QUEUE_BITS})\n")
    return sources | {"queues.svh": f"logic [{len(lines) - 1}:0] covered;\n" + "".join(lines)}


@cache
def senders():
    """Every component by itself, and a check on each lane that it sends on. `window` has its own proof."""
    config = _tiny_design(rows=2, cols=2, write_ports=1)
    links = [link for link in LINKS if link.sender in ON_CHIP and link.name != "selection"]
    parts = [f"segfold_{name} {name} (.clk, .reset);\n" for name in dict.fromkeys(k.sender for k in links)]
    lines = []
    for link in links:
        bits = format_of(link.message, config).bits()
        for lane in [f"[{lane}]" for lane in range(link.lanes(config))] if link.lanes else [""]:
            name = link.name + lane.strip("[]")
            lines.append(f"`SENDER({len(lines)}, {name}, {bits}, {link.sender}.{link.name}, {lane})\n")
    listing = "".join([f"logic [{len(lines) - 1}:0] covered;\n", *parts, *lines])
    return _with_queue_invariants(translate_design(config)) | {"senders.svh": listing}


def _window_config(k_order="dynamic", whole_groups=False):
    return _config(
        array={"rows": ROWS, "cols": 1, "column_bits": 1},
        controller={"window": WINDOW, "k_order": k_order, "whole_groups": whole_groups},
        multicast={"width": LANES, "row_queue_depth": CREDITS},
    )


def window_macros():
    slots = window_bank_slots(_window_config())
    return {"ROWS": ROWS, "WINDOW": WINDOW, "LANES": LANES, "BANK_SLOTS": slots, "CREDITS": CREDITS}


@cache
def window(**controller):
    sources = _translated(build("window", "rtl", _window_config(**controller)), "window")
    return _with_queue_invariants(sources) | _included("window_slots.svh")


@cache
def folding_array():
    config = _config(array=_array(FOLDING_ROWS, FOLDING_COLS, 4))
    rows = "".join(f"`ROW({row})\n" for row in range(FOLDING_ROWS))
    return _translated(build("array", "rtl", config), "array") | {"rows.svh": rows}


@cache
def pe_row(dtype):
    """Without the fp32 adder and multiplier, for which pe_row.sv has stand-ins."""
    config = _config(dtype, array=_array(1, 2, 2))
    messages = Messages(config)
    row = PeRow(messages.Scope, messages.Delivery, messages.Piece, messages.Beat, row_shape(config))
    units = ("segfold_fp32_adder.sv", "segfold_fp32_multiplier.sv")
    return {name: text for name, text in _translated(row, "pe_row").items() if name not in units}


def _with_axi_rules(sources):
    return _with_queue_invariants(sources) | _included("axi_rules.svh")


@cache
def axi_masters():
    sources = {}
    for kind, module, component in (
        ("reader", reader, reader.AxiReader),
        ("writer", writer, writer.AxiWriter),
    ):
        # Blocks this small have longer numbers than any real line.
        with mock.patch.object(module, "LINE_ADDRESS_BITS", 31):
            for shape, data_bits in AXI_SHAPES.items():
                sources |= _translated(component(2, data_bits, AXI_DEPTH), f"{shape}_{kind}")
    return _with_axi_rules(sources)


def _used_by(sources, module):
    children = re.findall(r"^ *(segfold_\w+) \w+\s*\(", sources[f"{module}.sv"], re.MULTILINE)
    return {f"{module}.sv"}.union(*(_used_by(sources, child) for child in children))


@cache
def axi_wrapper():
    """`segfold_axi`. The core and the check of a job keep only their ports, so their outputs are free."""
    with mock.patch.multiple(sizes, AXI_READS=AXI_DEPTH, AXI_WRITES=AXI_DEPTH):
        sources = translate_design(_tiny_design(rows=1, cols=1, write_ports=2), data_bits=64)
    for name in ("segfold_top.sv", "segfold_axi_job_check.sv"):
        sources[name] = sources[name].split("\n);")[0] + "\n);\nendmodule\n"
    used = {"segfold_pkg.sv", *_used_by(sources, "segfold_axi")}
    return _with_axi_rules({name: text for name, text in sources.items() if name in used})
