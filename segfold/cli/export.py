"""`segfold export`: the design as SystemVerilog or Verilog-2005."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from segfold.cli.options import (
    OPERANDS_HELP,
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

if TYPE_CHECKING:
    from segfold.matrices.operands import Values

_BENCH_MATRIX = "random:12x12,density=0.3,seed=1"


def _simulation_command(bus: str, language: str) -> str:
    if bus == "axi4":
        return (
            "verilator --cc --exe --build -j 0 --top-module segfold_axi -f testbench.f"
            " && obj_dir/Vsegfold_axi"
        )
    if language == "verilog":
        return "iverilog -g2005 -o segfold_tb -f testbench.f && vvp segfold_tb"
    return "verilator --binary -j 0 --top-module segfold_tb -f testbench.f && obj_dir/Vsegfold_tb"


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
@bus_options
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
    a: str | None,
    b: str | None,
    values: "Values",
    format: str | None,
    force: bool,
) -> None:
    """Write the RTL as SystemVerilog or Verilog-2005, with a self-checking test bench and a FuseSoC core."""
    if b is not None and a is None:
        raise click.UsageError("--matrix-b needs --matrix")
    if a is not None and bus == "axi4":
        raise click.UsageError("--matrix needs --bus plain: the AXI4 test bench makes its own matrices")
    data_bits = data_bits_of(bus, data_width)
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
            inputs=input_files(),
        )
    click.echo(f"Wrote {len(modules)} {chosen.title} files to {out / 'rtl'}. In {out}, try:")
    click.echo("  verilator --lint-only -Wall -f segfold.f")
    click.echo(f"  {_simulation_command(bus, language)}")
