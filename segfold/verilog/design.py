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


def _translated(model: type, config: Config, *extra: Any) -> dict[str, str]:
    from segfold.verilog.translate import translate

    top = model(config, *extra)
    top.elaborate()
    return translate(top, TOP)


def translate_design(config: Config, own: Mapping[str, type] | None = None) -> dict[str, str]:
    """Elaborate and translate, without the cache. `own` has a user's RTL classes, by component."""
    from segfold.rtl.top import TopRTL

    return _translated(TopRTL, config, *([own] if own else []))


def design_sources(config: Config, own: Mapping[str, type] | None = None) -> dict[str, str]:
    """The design's files by name, in an order that compiles. Module NAME is in NAME.sv."""
    check_buildable(config)
    hardware = hardware_of(config)

    def fill(folder: Path) -> None:
        (folder / _SOURCES).write_text(json.dumps(translate_design(hardware, own)))

    with progress.task("Translating the RTL to SystemVerilog"):
        # A user's class is known by its Verilog, which holds all that it was made from.
        theirs = [(name, model.__name__, _translated(model, hardware)) for name, model in (own or {}).items()]
        ours = (
            source_key("segfold.verilog.translate", "segfold.rtl.top"),
            importlib.metadata.version("pymtl3"),
        )
        folder = cached_folder("sources", (hardware.model_dump(), ours, theirs), fill)
    return dict(json.loads((folder / _SOURCES).read_text()))
