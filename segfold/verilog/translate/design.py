"""The SystemVerilog of the whole accelerator, translated once per hardware configuration."""

import importlib.metadata
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from segfold.arch.axi_attributes import STOCK, Attributes
from segfold.config.hardware import check_buildable, hardware_of
from segfold.config.schema import Config
from segfold.rtl.alone import Alone
from segfold.rtl.axi.top import AxiRTL
from segfold.rtl.top import TopRTL
from segfold.support import progress
from segfold.support.fingerprint import Fingerprint
from segfold.verilog.store import cached_folder
from segfold.verilog.translate.translator import translate

TOP = "segfold_top"
AXI_TOP = "segfold_axi"
ALONE = "segfold_alone"
_SOURCES = "sources.json"


def _translated(top: Any, name: str = TOP) -> dict[str, str]:
    top.elaborate()
    return translate(top, name)


def translate_design(
    config: Config,
    own: Mapping[str, type] | None = None,
    data_bits: int | None = None,
    attributes: Attributes = STOCK,
) -> dict[str, str]:
    """`design_sources`, without the cache."""
    if data_bits:
        return _translated(AxiRTL(config, data_bits, own or None, *attributes), AXI_TOP)
    return _translated(TopRTL(config, own or None))


def _cached(models: object, key: object, make: Callable[[], dict[str, str]]) -> dict[str, str]:
    """The translation of what our `models` and the datatype among them make, which `key` sets apart."""

    def fill(folder: Path) -> None:
        (folder / _SOURCES).write_text(json.dumps(make()))

    ours = Fingerprint(_translated, models).key, importlib.metadata.version("pymtl3")
    return dict(json.loads((cached_folder("sources", (ours, key), fill) / _SOURCES).read_text()))


def design_sources(
    config: Config,
    own: Mapping[str, type] | None = None,
    data_bits: int | None = None,
    attributes: Attributes = STOCK,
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
            (AxiRTL if data_bits else TopRTL, hardware, type(hardware.datatype)),
            (hardware.model_dump(), theirs, data_bits, attributes),
            lambda: translate_design(hardware, own, data_bits, attributes),
        )


def component_sources(config: Config, name: str, model: type, *, is_ours: bool) -> dict[str, str]:
    """As `design_sources`, for one component under the top ALONE."""
    check_buildable(config)
    hardware = hardware_of(config)

    def translated() -> dict[str, str]:
        return _translated(Alone(hardware, name, model), ALONE)

    with progress.task(f"Translating {name} to SystemVerilog"):
        if not is_ours:
            return translated()
        return _cached(
            (Alone, model, hardware, type(hardware.datatype)), (hardware.model_dump(), name), translated
        )
