"""The files of a C++ test bench for Verilator, which runs `segfold_axi` through the C driver."""

from pathlib import Path

from segfold.arch.registers import masters
from segfold.config.schema import Config

BENCHES = Path(__file__).with_name("benches")
_SOURCES = ("axi_memory.h", "axi_system.h", "segfold_axi_tb.cpp")


def axi_testbench_files(config: Config, data_bits: int) -> dict[str, str]:
    """By path in an export. They find the driver in ../driver, and only the .cpp file is compiled."""
    each_master = " ".join(f"DO(m{master}_axi)" for master in range(masters(config)))
    ports = (
        "// The masters that this segfold_axi was built with.\n"
        "#pragma once\n\n"
        f"#define AXI_DATA_BYTES {data_bits // 8}\n"
        f"#define FOR_EACH_AXI_MASTER(DO) {each_master}\n"
    )
    sources = {name: (BENCHES / name).read_text(encoding="utf-8") for name in _SOURCES}
    return {f"testbench/{name}": text for name, text in {"axi_masters.h": ports, **sources}.items()}
