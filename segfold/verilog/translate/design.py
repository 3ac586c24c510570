"""The SystemVerilog of the whole accelerator, translated once per hardware configuration."""

import importlib.metadata
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from segfold.config.schema import Config, DramConfig, TilingConfig
from segfold.errors import ConfigError
from segfold.support import progress
from segfold.support.fingerprint import source_key
from segfold.verilog.store import cached_folder

TOP = "segfold_top"
AXI_TOP = "segfold_axi"
ALONE = "segfold_alone"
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
    from segfold.verilog.translate.translator import translate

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


def _cached(modules: list[str], key: object, translate: Callable[[], dict[str, str]]) -> dict[str, str]:
    """The translation of what our `modules` make, which `key` sets apart."""

    def fill(folder: Path) -> None:
        (folder / _SOURCES).write_text(json.dumps(translate()))

    ours = source_key("segfold.verilog.translate.translator", *modules), importlib.metadata.version("pymtl3")
    return dict(json.loads((cached_folder("sources", (ours, key), fill) / _SOURCES).read_text()))


def design_sources(
    config: Config, own: Mapping[str, type] | None = None, data_bits: int | None = None
) -> dict[str, str]:
    """The design's files by name, in an order that compiles. Module NAME is in NAME.sv.

    `own` has a user's RTL classes, by component. With `data_bits` the top is AXI_TOP, with masters that wide.
    """
    check_buildable(config)
    hardware = hardware_of(config)
    with progress.task("Translating the RTL to SystemVerilog"):
        # A user's class is known by its Verilog, which holds all that it was made from.
        theirs = [(name, model.__name__, _translated(model(hardware))) for name, model in (own or {}).items()]
        return _cached(
            ["segfold.rtl.axi.top" if data_bits else "segfold.rtl.top"],
            (hardware.model_dump(), theirs, data_bits),
            lambda: translate_design(hardware, own, data_bits),
        )


def component_sources(config: Config, name: str, model: type, *, is_ours: bool) -> dict[str, str]:
    """As `design_sources`, for one component under the top ALONE."""
    from segfold.rtl.alone import Alone

    check_buildable(config)
    hardware = hardware_of(config)

    def translate() -> dict[str, str]:
        return _translated(Alone(hardware, name, model), ALONE)

    with progress.task(f"Translating {name} to SystemVerilog"):
        if not is_ours:
            return translate()
        return _cached([Alone.__module__, model.__module__], (hardware.model_dump(), name), translate)
