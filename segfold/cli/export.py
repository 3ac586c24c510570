"""`segfold export`: the design as SystemVerilog or Verilog-2005."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from segfold.arch.axi_attributes import CACHE_BITS, PROT_BITS, STOCK, Attributes
from segfold.cli.options import (
    OPERANDS_HELP,
    Command,
    bus_options,
    component_option,
    config_options,
    data_bits_of,
    format_option,
    load_operands,
    values_option,
)
from segfold.cli.outputs import check_outputs, input_files
from segfold.verilog.export.language import LANGUAGES
from segfold.verilog.export.naming import STOCK_PREFIX

if TYPE_CHECKING:
    from segfold.matrices.operands import Values

_BENCH_MATRIX = "random:12x12,density=0.3,seed=1"


def _attribute_option(flag: str, bits: int, default: int, meaning: str) -> Callable[[Command], Command]:
    def parse(_: click.Context, __: click.Parameter, text: str | None) -> int | None:
        if text is None:
            return None
        with suppress(ValueError):
            value = int(text, 2 if re.fullmatch(rf"[01]{{{bits}}}", text.strip()) else 0)
            if 0 <= value < 1 << bits:
                return value
        raise click.BadParameter(f"{text!r} must be {bits} bits, as in {default:0{bits}b}, or that number")

    text = f"The masters' {meaning}.  [default: {default:0{bits}b}]"
    return click.option(flag, metavar="BITS", callback=parse, help=text)


def _attributes_of(bus: str, cache: int | None, prot: int | None) -> Attributes:
    if bus == "plain" and (cache, prot) != (None, None):
        raise click.UsageError("--axcache and --axprot need --bus axi4")
    chosen = Attributes(STOCK.cache if cache is None else cache, STOCK.prot if prot is None else prot)
    if chosen.is_reserved:
        raise click.UsageError(
            f"AXI4 reserves --axcache {chosen.cache:04b}: with bit 2 or 3, bit 1 must be set"
        )
    return chosen


def _simulation_commands(bus: str, language: str, prefix: str, out: Path) -> list[str]:
    if bus == "tlm2":
        return ["make -j 2 test"]
    if bus == "plain" and language == "verilog":
        return [f"iverilog -g2005 -o {prefix}_tb -f testbench.f && vvp {prefix}_tb"]
    top, build = (f"{prefix}_axi", "--cc --exe --build") if bus == "axi4" else (f"{prefix}_tb", "--binary")
    command = f"verilator {build} -j 0 --top-module {top} -f testbench.f && obj_dir/V{top}"
    if not re.search(r"\s", str(out.resolve())):
        return [command]
    return [
        "# Verilator cannot build in a folder whose path has a space, so this builds a copy:",
        f'(copy=$(mktemp -d) && cp -r . "$copy" && cd "$copy" && {command})',
    ]


@click.command("export", epilog=OPERANDS_HELP)
@component_option
@config_options
@click.option(
    "--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="A new or empty folder."
)
@click.option(
    "--language",
    type=click.Choice(list(LANGUAGES)),
    default="systemverilog",
    show_default=True,
    help="verilog is Verilog-2005, with flat vectors for ports.",
)
@bus_options("plain", "axi4", "tlm2")
@_attribute_option(
    "--axcache", CACHE_BITS, STOCK.cache, "AxCACHE. A coherent port needs a cacheable one, such as 1111"
)
@_attribute_option("--axprot", PROT_BITS, STOCK.prot, "AxPROT. 000 is a secure access")
@click.option(
    "--prefix",
    default=STOCK_PREFIX,
    show_default=True,
    metavar="NAME",
    help="Begin the names of modules and packages with this, so that two exports fit one design.",
)
@click.option(
    "--matrix", "a", metavar="A", help="The plain bus's test bench computes A x B.  [default: a small one]"
)
@click.option("--matrix-b", "b", metavar="B", help="The test bench's B.")
@values_option
@format_option
@click.option(
    "--force", is_flag=True, help="Write into a folder that is not empty, over files of the same name."
)
def command(
    components: dict[str, list[str]],
    config_source: str | None,
    overrides: tuple[str, ...],
    out: Path,
    language: str,
    bus: str,
    data_width: int | None,
    axcache: int | None,
    axprot: int | None,
    prefix: str,
    a: str | None,
    b: str | None,
    values: "Values",
    format: str | None,
    force: bool,
) -> None:
    """Write the RTL as SystemVerilog or Verilog-2005, with a self-checking test bench and a FuseSoC core."""
    if b is not None and a is None:
        raise click.UsageError("--matrix-b needs --matrix")
    if a is not None and bus != "plain":
        raise click.UsageError("--matrix needs --bus plain: the AXI4 test bench makes its own matrices")
    data_bits, attributes = data_bits_of(bus, data_width), _attributes_of(bus, axcache, axprot)
    from segfold.arch.later_links import fitted
    from segfold.config import load_config
    from segfold.harness.diagnosis import check_hooks
    from segfold.harness.parts.choice import hardware_parts
    from segfold.harness.testbench import record_job
    from segfold.matrices import load_matrix
    from segfold.matrices.operands import prepare_any
    from segfold.verilog.export.folder import export_design
    from segfold.verilog.export.testbench import axi_testbench_files, plain_testbench_files

    check_outputs()
    config = load_config(config_source, overrides)
    parts, chosen = hardware_parts(components), LANGUAGES[language]
    config = fitted(config, parts.own)
    if data_bits:

        def testbench() -> dict[str, str]:
            return axi_testbench_files(config, data_bits)

    else:
        if a is None:
            operands = prepare_any(load_matrix(_BENCH_MATRIX), None, config.dtype)
        else:
            operands = load_operands(a, b, config.dtype, values, format)

        def testbench() -> dict[str, str]:
            return plain_testbench_files(record_job(operands, config, parts), config, chosen)

    with parts.blaming(config):
        check_hooks(config, parts)
        modules = export_design(
            config,
            out,
            testbench,
            force=force,
            own=parts.own,
            language=chosen,
            data_bits=data_bits,
            attributes=attributes,
            with_systemc=bus == "tlm2",
            prefix=prefix,
            inputs=input_files(),
        )
    click.echo(f"Wrote {len(modules)} {chosen.title} files to {out / 'rtl'}. In {out}, try:")
    click.echo("  verilator --lint-only -Wall -f segfold.f")
    for line in _simulation_commands(bus, language, prefix, out):
        click.echo(f"  {line}")
