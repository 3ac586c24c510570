"""The SystemVerilog of the whole accelerator, translated once per hardware configuration."""

import importlib.metadata
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from segfold import progress
from segfold.config.schema import Config, DramConfig, TilingConfig
from segfold.errors import ConfigError
from segfold.fingerprint import source_key
from segfold.verilog.store import cached_folder

TOP = "segfold_top"
AXI_TOP = "segfold_axi"
_SOURCES = "sources.json"


def check_buildable(config: Config) -> None:
    """Refuse the options that exist only as models."""
    if config.array.mapping == "ideal":
        raise ConfigError(
            "array.mapping: ideal is an oracle and has no RTL. "
            "Run it at the cl level, or set array.mapping to ipm or zero_offset"
        )


def hardware_of(config: Config) -> Config:
    """The configuration with every key at its default that concerns only the host or the memory."""
    dram = DramConfig(write_ports=config.dram.write_ports)
    return config.model_copy(update={"dram": dram, "tiling": TilingConfig()})


def _translated(top: Any, name: str = TOP) -> dict[str, str]:
    from segfold.verilog.translate import translate

    top.elaborate()
    return translate(top, name)


def translate_design(
    config: Config, own: Mapping[str, type] | None = None, data_bits: int | None = None
) -> dict[str, str]:
    """`design_sources`, without the cache."""
    from segfold.rtl.axi.top import AxiRTL
    from segfold.rtl.top import TopRTL

    if data_bits:
        return _translated(AxiRTL(config, data_bits, own or None), AXI_TOP)
    return _translated(TopRTL(config, own or None))


def design_sources(
    config: Config, own: Mapping[str, type] | None = None, data_bits: int | None = None
) -> dict[str, str]:
    """The design's files by name, in an order that compiles. Module NAME is in NAME.sv.

    `own` has a user's RTL classes, by component. With `data_bits` the top is AXI_TOP, with masters that wide.
    """
    check_buildable(config)
    hardware = hardware_of(config)

    def fill(folder: Path) -> None:
        (folder / _SOURCES).write_text(json.dumps(translate_design(hardware, own, data_bits)))

    with progress.task("Translating the RTL to SystemVerilog"):
        # A user's class is known by its Verilog, which holds all that it was made from.
        theirs = [(name, model.__name__, _translated(model(hardware))) for name, model in (own or {}).items()]
        ours = (
            source_key(
                "segfold.verilog.translate", "segfold.rtl.axi.top" if data_bits else "segfold.rtl.top"
            ),
            importlib.metadata.version("pymtl3"),
        )
        folder = cached_folder("sources", (hardware.model_dump(), ours, theirs, data_bits), fill)
    return dict(json.loads((folder / _SOURCES).read_text()))
