"""The files of an export's test bench, which needs no Python: Verilog for the plain bus, and C++ for AXI4."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from segfold.arch import layout
from segfold.arch.registers import masters
from segfold.arch.transactions import Done
from segfold.config.schema import Config
from segfold.datatypes.datatype import Datatype
from segfold.datatypes.operators import FP32_ADDER, INT32_ADDER
from segfold.fl.alu import Alu
from segfold.host.image import Image
from segfold.native.compiled import Array
from segfold.verilog.export.language import SYSTEMVERILOG, VERILOG, Language

_BENCHES = Path(__file__).with_name("benches")
_AXI_SOURCES = ("axi_pins.h", "axi_memory.h", "axi_system.h", "products.h", "segfold_axi_tb.cpp")
# No sum of the AXI test bench has more.
_MOST_PRODUCTS = 256
_PARAMETERS_FOLLOW = "  // The job, the memory and what to expect.\n"


class Recording(NamedTuple):
    """A job that has run with `dram.model: fixed`."""

    image: Image
    """With C as the job left it."""
    done: Done
    writes: int
    cycles: int


def _source(name: str) -> str:
    return (_BENCHES / name).read_text(encoding="utf-8")


def _hex_lines(lines: Array) -> str:
    """For $readmemh: a line of memory per line of text, with word 0 on the right."""
    if not len(lines):
        return ""
    return lines[:, ::-1].astype(">u4").tobytes().hex("\n", lines[0].nbytes) + "\n"


def _bench(parameters: dict[str, int], language: Language) -> str:
    lines = [f"  localparam integer {name} = 32'd{value};\n" for name, value in parameters.items()]
    if language is VERILOG:
        lines.append("  `define SEGFOLD_FLAT_PORTS\n")
    return _source("segfold_tb.v").replace(_PARAMETERS_FOLLOW, "".join([_PARAMETERS_FOLLOW, *lines]))


def plain_testbench_files(
    recording: Recording, config: Config, language: Language = SYSTEMVERILOG
) -> dict[str, str]:
    """By path in an export, in an order that compiles. The sources are Verilog-2005, for both languages."""
    image, done, writes, cycles = recording
    parameters = {name.upper(): value for name, value in image.job._asdict().items()} | {
        "ADDRESS_BITS": layout.LINE_ADDRESS_BITS,
        "LINE_BITS": 8 * config.cache.line,
        "BURST_BITS": 8 * layout.BURST_BYTES,
        "PAGE_LINES": done.c_lines,
        "TABLE_LINES": done.table_lines,
        "WRITES": writes,
        "CYCLES": cycles,
        "WRITE_PORTS": config.dram.write_ports,
        "LATENCY": config.dram.latency,
        "OUTSTANDING": config.dram.outstanding,
    }
    return {
        f"testbench/segfold_tb_read_port{language.suffix}": _source("segfold_tb_read_port.v"),
        f"testbench/segfold_tb{language.suffix}": _bench(parameters, language),
        "testbench/memory.hex": _hex_lines(image.memory[: image.job.c_base]),
        "testbench/expected_c.hex": _hex_lines(image.memory[image.job.c_base :]),
    }


def _values_header(datatype: Datatype) -> str:
    """Small integers, so that an exact multiplier and one of our adders give exact sums in any order."""
    rounded = datatype.round(np.arange(-128.0, 128))
    values: Array = np.unique(rounded[np.isfinite(rounded) & (rounded != 0)]).astype(datatype.value_type)
    words = datatype.encode(values).tolist()
    alu, exact = Alu(datatype), values.astype(np.float64)
    products = datatype.sums([alu.multiply(word, words) for word in words])
    is_exact = np.array_equal(products, np.outer(exact, exact)) and np.array_equal(exact, np.rint(exact))
    relative = absolute = 0.0
    if not (is_exact and datatype.adder in (FP32_ADDER, INT32_ADDER)):
        absolute = float(datatype.error_bound(_MOST_PRODUCTS, 0.0))
        relative = float(datatype.error_bound(_MOST_PRODUCTS, 1.0)) - absolute
    operands = "".join(
        f"    {{{word:#x}, {value!r}}},\n" for word, value in zip(words, exact.tolist(), strict=True)
    )
    return (
        f"// Operands in {datatype.name}, and how far a sum may be from the exact one.\n"
        "#pragma once\n\n#include <cstdint>\n\n"
        f"using OperandBits = uint{max(8, 1 << (datatype.bits - 1).bit_length())}_t;\n"
        f"using Sum = {'int32_t' if datatype.sum_type is np.int32 else 'float'};\n"
        f"constexpr double RELATIVE_ERROR = {relative!r}, ABSOLUTE_ERROR = {absolute!r};\n\n"
        "struct Operand {\n    OperandBits bits;\n    double value;\n};\n\n"
        f"constexpr Operand OPERANDS[] = {{\n{operands}}};\n"
    )


def axi_testbench_files(config: Config, data_bits: int) -> dict[str, str]:
    """By path in an export. They run `segfold_axi` through ../driver, and only the .cpp file is compiled."""
    each_master = " ".join(f"DO(m{master}_axi)" for master in range(masters(config)))
    ports = (
        "// The masters that this segfold_axi was built with.\n"
        "#pragma once\n\n"
        f"#define AXI_DATA_BYTES {data_bits // 8}\n"
        f"#define FOR_EACH_AXI_MASTER(DO) {each_master}\n"
    )
    dealing = (
        "// The key controller.dealing of the configuration that was exported.\n"
        "#pragma once\n\n"
        f"#define DEALS_IN_TILES {int(config.controller.dealing == 'tiles')}\n"
    )
    files = {"axi_masters.h": ports, "dealing.h": dealing, "values.h": _values_header(config.datatype)}
    files |= {name: _source(name) for name in _AXI_SOURCES}
    return {f"testbench/{name}": text for name, text in files.items()}
