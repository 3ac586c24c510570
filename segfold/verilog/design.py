"""The SystemVerilog of the whole accelerator, translated once per hardware configuration."""

import importlib.metadata
import json
from pathlib import Path

from segfold import progress
from segfold.compiled import source_key
from segfold.config.schema import Config, DramConfig, TilingConfig
from segfold.errors import ConfigError
from segfold.verilog.store import cached_folder

TOP = "segfold_top"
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


def translate_design(config: Config) -> dict[str, str]:
    """Elaborate and translate, without the cache."""
    from segfold.rtl.top import TopRTL
    from segfold.verilog.translate import translate

    top = TopRTL(config)
    top.elaborate()
    return translate(top, TOP)


def design_sources(config: Config) -> dict[str, str]:
    """The design's files by name, in an order that compiles. Module NAME is in NAME.sv."""
    check_buildable(config)
    hardware = hardware_of(config)

    def fill(folder: Path) -> None:
        with progress.task("Translating the RTL to SystemVerilog"):
            (folder / _SOURCES).write_text(json.dumps(translate_design(hardware)))

    modules = ["segfold.verilog.translate", "segfold.rtl.top"]
    key = (hardware.model_dump(), source_key(*modules), importlib.metadata.version("pymtl3"))
    return dict(json.loads((cached_folder("sources", key, fill) / _SOURCES).read_text()))
