"""Arguments and options that several commands share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from segfold.matrices.operands import Operands, Values

Command = TypeVar("Command", bound=Callable[..., Any])

_DATA_BITS = 512
_BUSES = {
    "plain": "segfold_top, with streams",
    "axi4": "segfold_axi, with registers and a C driver",
    "tlm2": "that in a SystemC module, with a small platform",
}

OPERANDS_HELP = """\b
A and B are each one of:
  a file            Matrix Market, .tar.gz, .mat, .rb, .npz, .npy, .smtx, edge list, CSV
                    FORMAT:FILE sets --format for that file alone
  a name            suitesparse:HB/bcspwr06, or one of the paper's, such as fv1
  a generator       random:1000x500,density=0.01,seed=1
                    stencil:100x100,points=5
                    powerlaw:5000,degree=8,seed=1
B defaults to A transposed."""
"""An epilog for commands that use `operand_arguments`."""


def operand_arguments(command: Command) -> Command:
    """`A [B]`, passed as `a` and `b`."""
    return click.argument("a")(click.argument("b", required=False)(command))


def set_option(command: Command) -> Command:
    """`--set key=value`, passed as `overrides`."""
    return click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change one config key, as in array.rows=8. May be repeated.",
    )(command)


def config_options(command: Command) -> Command:
    """`--config` and `--set`, passed as `config_source` and `overrides`, for `load_config`."""
    return click.option(
        "--config",
        "config_source",
        metavar="NAME|FILE",
        help="A YAML file, or a preset other than default. `segfold config list` has the presets, and "
        "`segfold config show` the keys.",
    )(set_option(command))


def _parse_components(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[str]]:
    components: dict[str, list[str]] = {}
    for text in texts:
        name, equals, model = text.partition("=")
        if not equals:
            raise click.BadParameter(f"{text!r} must be NAME=MODULE:CLASS, such as window=my_window:MyWindow")
        components.setdefault(name.strip(), []).append(model)
    return components


def parse_refinements(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    """The callback of `--refine`."""
    refine = {}
    for item in (item for text in texts for item in text.split(",")):
        component, equals, level = item.partition("=")
        if not equals:
            raise click.BadParameter(f"{item!r} must be COMPONENT=LEVEL, such as array=rtl")
        refine[component.strip()] = level.strip().lower()
    return refine


def component_option(command: Command) -> Command:
    """`--component`, passed as `components`."""
    return click.option(
        "--component",
        "components",
        multiple=True,
        metavar="NAME=MODULE:CLASS",
        callback=_parse_components,
        help="Use your own class for a component, as in window=my_window:MyWindow. MODULE is in the "
        "current folder, installed, or a file such as ../my_window.py. May be repeated.",
    )(command)


def bus_options(*names: str) -> Callable[[Command], Command]:
    """`--bus`, with these choices, and `--data-width`, for `data_bits_of`."""
    bus = click.option(
        "--bus",
        type=click.Choice(names),
        default="plain",
        show_default=True,
        help=" ".join(f"{name} is {_BUSES[name]}." for name in names),
    )
    width = click.option(
        "--data-width",
        type=int,
        metavar="BITS",
        help=f"Of the AXI4 masters: a power of two from 64 to 1024.  [default: {_DATA_BITS}]",
    )
    return lambda command: bus(width(command))


def data_bits_of(bus: str, data_width: int | None) -> int | None:
    """The width of the AXI4 masters, or None without them."""
    from segfold.arch.registers import DATA_WIDTHS

    if data_width is None:
        return None if bus == "plain" else _DATA_BITS
    if bus == "plain":
        raise click.UsageError("--data-width needs --bus axi4")
    if data_width not in DATA_WIDTHS:
        widths = ", ".join(map(str, DATA_WIDTHS))
        raise click.UsageError(f"--data-width must be one of {widths}, and not {data_width}")
    return data_width


def values_option(command: Command) -> Command:
    """`--values`, passed as `values`."""
    return click.option(
        "--values",
        type=click.Choice(["stored", "pattern"], case_sensitive=False),
        default="stored",
        show_default=True,
        help="Use the stored values, or set every nonzero to 1.",
    )(command)


def format_option(command: Command) -> Command:
    """`--format`, passed as `format`. The reader checks it, so that --help need not import SciPy."""
    return click.option(
        "--format",
        metavar="NAME",
        help="How to read a file that has two readings: edges, undirected-edges, weighted-edges or triplets "
        "(rectangular), each also as NAME-from-1 if its indexes start at 1; counted-edges, dense, "
        "labelled-rows, labelled-table, mtx, smtx, metis or adjacency.",
    )(command)


def json_option(command: Command) -> Command:
    """`--json`, passed as `as_json`."""
    return click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")(command)


def load_matrices(a: str, b: str | None, format: str | None, as_json: bool) -> tuple[Any, Any]:
    """Load what the user typed as A and B, and say how each file was read; beside JSON, on standard error."""
    from segfold.matrices.sources import load_pair

    def say(line: str) -> None:
        click.echo("".join(char if char.isprintable() else "?" for char in line), err=as_json)

    return load_pair(a, b, format, say)


def load_operands(
    a: str, b: str | None, dtype: str, values: "Values", format: str | None = None, as_json: bool = False
) -> "Operands":
    """`load_matrices`, prepared for the datapath."""
    from segfold.matrices import prepare
    from segfold.matrices.generators import check_before_generating

    check_before_generating(a, b)
    return prepare(*load_matrices(a, b, format, as_json), dtype=dtype, values=values)
