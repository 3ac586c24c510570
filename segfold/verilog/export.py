"""Writing the design, and a test bench for one product, into a folder."""

from collections.abc import Callable, Mapping
from pathlib import Path

from segfold.config.describe import to_yaml
from segfold.config.schema import Config
from segfold.errors import SegFoldError
from segfold.files import atomic_path
from segfold.verilog.design import check_buildable, design_sources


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


def _file_list(names: list[str]) -> str:
    return "".join(f"{name}\n" for name in names)


def export_design(
    config: Config,
    out: Path,
    testbench: Callable[[], dict[str, str]] | None = None,
    *,
    force: bool = False,
    own: Mapping[str, type] | None = None,
) -> dict[str, Path]:
    """Write the design, and the files that `testbench` returns. See docs/verilog.md for the files.

    Returns the file of the package and of each module, by name, in an order that compiles.
    """
    check_buildable(config)
    _check_folder(out, force)
    design = {f"rtl/{name}": text for name, text in design_sources(config, own).items()}
    files = design | {"config.yaml": to_yaml(config)}
    if testbench:
        bench = {f"testbench/{name}": text for name, text in testbench().items()}
        files |= bench | {"testbench.f": _file_list([*design, *(n for n in bench if n.endswith(".sv"))])}
    # The file list comes last, so an export that was cut short does not look whole.
    _write(out, files | {"segfold.f": _file_list(list(design))})
    return {Path(name).stem: out / name for name in design}
