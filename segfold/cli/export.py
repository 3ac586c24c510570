"""`segfold export`: the design as SystemVerilog."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING

import click

from segfold.cli.options import (
    OPERANDS_HELP,
    component_option,
    config_options,
    format_option,
    load_operands,
    values_option,
)

if TYPE_CHECKING:
    from segfold.matrices.operands import Values


@click.command("export", epilog=OPERANDS_HELP)
@component_option
@config_options
@click.option(
    "--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="A new or empty folder."
)
@click.option("--matrix", "a", metavar="A", help="Add a self-checking test bench that computes A x B.")
@click.option("--matrix-b", "b", metavar="B", help="The test bench's B.")
@values_option
@format_option
@click.option(
    "--force", is_flag=True, help="Write into a folder that is not empty, over files of the same name."
)
def command(
    components: dict[str, list[str]],
    config_source: str,
    overrides: tuple[str, ...],
    out: Path,
    a: str | None,
    b: str | None,
    values: "Values",
    format: str | None,
    force: bool,
) -> None:
    """Write the RTL as SystemVerilog, with top module segfold_top."""
    if b is not None and a is None:
        raise click.UsageError("--matrix-b needs --matrix")
    from segfold.config import load_config
    from segfold.harness.loading import blaming
    from segfold.harness.parts import hardware_parts
    from segfold.harness.testbench import testbench_files
    from segfold.verilog.export import export_design

    config = load_config(config_source, overrides)
    parts = hardware_parts(components)
    operands = None if a is None else load_operands(a, b, config.dtype, values, format)
    testbench = functools.partial(testbench_files, operands, config, parts) if operands else None
    with blaming(*parts.labels().values()):
        sources = export_design(config, out, testbench, force=force, own=parts.own)
    click.echo(f"Wrote {len(sources)} SystemVerilog files to {out / 'rtl'}. In {out}, try:")
    click.echo("  verilator --lint-only --top-module segfold_top -f segfold.f")
    if operands:
        click.echo("  verilator --binary -j 0 --top-module segfold_tb -f testbench.f && obj_dir/Vsegfold_tb")
