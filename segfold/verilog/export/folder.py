"""Writing the design, a test bench and a FuseSoC core, into a folder."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from segfold.arch.axi_attributes import STOCK, Attributes
from segfold.config.describe import to_yaml
from segfold.config.hardware import check_buildable
from segfold.config.schema import Config
from segfold.errors import SegFoldError
from segfold.pymtl_fixes.verilog_text import without_unused_constants
from segfold.support.files import atomic_path, check_not_inputs
from segfold.verilog.export.core_file import BENCH_TOP, core_file
from segfold.verilog.export.driver import driver_files
from segfold.verilog.export.language import SYSTEMVERILOG, VERILOG, Language
from segfold.verilog.export.naming import STOCK_PREFIX, check_prefix, renamed, with_prefix
from segfold.verilog.export.plain.modules import ZERO_POWER_UP, to_verilog_2005
from segfold.verilog.export.systemc import systemc_files
from segfold.verilog.export.waivers import waiver_file
from segfold.verilog.translate.design import AXI_TOP, TOP, design_sources

_TIMESCALE = "`timescale 1ns / 1ps\n"


def _check_folder(out: Path, force: bool) -> None:
    try:
        if out.exists() and not force and any(out.iterdir()):
            raise SegFoldError(
                f"{out} is not empty: name another folder, or use --force to write over its files"
            )
    except OSError as error:
        raise SegFoldError(f"cannot write into {out}: {error.strerror}") from error


def _write(out: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        path = out / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SegFoldError(f"cannot create {path.parent}: {error.strerror}") from error
        with atomic_path(path) as scratch:
            scratch.write_text(text, encoding="utf-8", newline="\n")


def _file_list(names: Iterable[str]) -> str:
    return "".join(f"{name}\n" for name in names)


def _modules(sources: Mapping[str, str], language: Language) -> dict[str, str]:
    if language is VERILOG:
        # The conversion writes more constants in their places.
        sources = {name: without_unused_constants(text) for name, text in to_verilog_2005(sources).items()}
    return {f"rtl/{name}": text for name, text in sources.items()}


def _timed(files: Mapping[str, str], language: Language) -> dict[str, str]:
    """Tools refuse a design in which only some modules have a timescale."""
    return {name: _TIMESCALE * name.endswith(language.suffix) + text for name, text in files.items()}


def _testbench_list(names: Iterable[str], language: Language) -> str:
    defines = [f"+define+{ZERO_POWER_UP}"] if language is VERILOG else []
    return _file_list([*defines, *(name for name in names if name.endswith((language.suffix, ".c", ".cpp")))])


def export_design(
    config: Config,
    out: Path,
    testbench: Callable[[], dict[str, str]],
    *,
    force: bool = False,
    own: Mapping[str, type] | None = None,
    language: Language = SYSTEMVERILOG,
    data_bits: int | None = None,
    attributes: Attributes = STOCK,
    with_systemc: bool = False,
    prefix: str = STOCK_PREFIX,
    inputs: Iterable[str | Path] = (),
) -> list[str]:
    """Write the design, and the files that `testbench` returns. See docs/verilog.md for the files.

    With `data_bits` the top is AXI_TOP, with masters that wide. Returns the paths in rtl/.
    """
    check_buildable(config)
    check_prefix(prefix)
    _check_folder(out, force)
    sources = design_sources(config, own, data_bits, attributes)
    modules = _modules(sources, language)
    # Verilator takes a waiver only before the file that it is for.
    design = {f"waivers{language.suffix}": waiver_file(modules), **modules}
    bench = (driver_files(own) if data_bits else {}) | testbench()
    platform = systemc_files(sources, bench) if with_systemc else {}
    design, bench, platform = (
        with_prefix(_timed(files, language), prefix) for files in (design, bench, platform)
    )
    top = renamed(AXI_TOP if data_bits else TOP, prefix)
    files = (
        design
        | bench
        | platform
        | {
            "config.yaml": to_yaml(config),
            "segfold.core": core_file(
                top, top if data_bits else renamed(BENCH_TOP, prefix), language, design, bench
            ),
            "testbench.f": _testbench_list([*design, *bench], language),
            # This comes last, so an export that was cut short does not look whole.
            "segfold.f": _file_list(design),
        }
    )
    check_not_inputs((out / name for name in files), inputs)
    _write(out, files)
    return [name for name in design if name.startswith("rtl/")]
