"""`segfold verify`: the levels side by side."""

import json
from typing import TYPE_CHECKING

import click

from segfold.cli.options import (
    OPERANDS_HELP,
    component_option,
    config_options,
    format_option,
    json_option,
    load_operands,
    operand_arguments,
    parse_refinements,
    values_option,
)
from segfold.cli.outputs import check_outputs

if TYPE_CHECKING:
    from segfold.matrices.operands import Values

_MOST_FL_PRODUCTS = 1_000_000


@click.command("verify", epilog=OPERANDS_HELP)
@operand_arguments
@click.option(
    "--refine",
    multiple=True,
    metavar="COMPONENT=rtl",
    callback=parse_refinements,
    help="Check only these components' RTL, among the others at CL, as in window=rtl. It builds much sooner.",
)
@component_option
@config_options
@values_option
@format_option
@click.option(
    "--fl/--no-fl",
    "with_fl",
    default=None,
    help=f"Check the functional level too. By default, up to {_MOST_FL_PRODUCTS:,} products.",
)
@json_option
def command(
    a: str,
    b: str | None,
    refine: dict[str, str],
    components: dict[str, list[str]],
    config_source: str | None,
    overrides: tuple[str, ...],
    values: "Values",
    format: str | None,
    with_fl: bool | None,
    as_json: bool,
) -> None:
    """Run CL and RTL side by side, and name the first cycle and component at which they part.

    Each --component replaces ours at its own level, so give a component once for CL and once for RTL.
    """
    from segfold.config import load_config
    from segfold.config.hardware import check_buildable
    from segfold.datatypes.names import own_labels
    from segfold.harness.agreement import check_levels, choose_levels
    from segfold.support.loading import blaming

    check_outputs()
    config = load_config(config_source, overrides)
    check_buildable(config)
    levels = choose_levels(components, refine)
    operands = load_operands(a, b, config.dtype, values, format, as_json)
    runs_fl = operands.macs <= _MOST_FL_PRODUCTS if with_fl is None else with_fl
    checks = []
    with blaming(*(model for models in components.values() for model in models), *own_labels(config.dtype)):
        for check in check_levels(operands, config, levels, runs_fl):
            checks.append(check._asdict() | {"divergence": check.divergence and check.divergence._asdict()})
            if not as_json:
                click.echo(f"{check.name:<12} {'ok' if check.ok else 'FAILED':<7} {check.detail}")
    agree = all(check["ok"] for check in checks)
    if as_json:
        click.echo(json.dumps({"version": 1, "ok": agree, "checks": checks}, indent=2))
    elif with_fl is None and not runs_fl:
        click.echo(f"{'FL = SciPy':<12} not run {operands.macs:,} products are slow in FL; --fl runs them")
    if not agree:
        raise click.ClickException("the levels do not agree")
