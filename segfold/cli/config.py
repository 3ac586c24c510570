"""`segfold config`: look at configurations."""

import json
import sys

import click

from segfold.cli.options import json_option, set_option
from segfold.cli.outputs import check_outputs


@click.group("config")
def command() -> None:
    """Show a configuration, or list the presets."""


@command.command()
@click.argument("config_source", metavar="[NAME|FILE]", required=False)
@set_option
@json_option
def show(config_source: str | None, overrides: tuple[str, ...], as_json: bool) -> None:
    """Print every key of a preset or file (or of the preset default), with its meaning and range.

    The output is itself a config file: save it, edit it, and pass it to --config.
    """
    from segfold.config import load_config
    from segfold.config.describe import to_yaml

    check_outputs()
    config = load_config(config_source, overrides)
    click.echo(json.dumps(config.model_dump(), indent=2) if as_json else to_yaml(config).rstrip())


@command.command("list")
def list_presets() -> None:
    """Print the presets, and what each is.

    A pipe or a file gets only their names, one a line. The rest then goes to standard error.
    """
    from segfold.config.loader import preset_names, preset_summary

    names, piped = preset_names(), not sys.stdout.isatty()
    width = max(map(len, names))
    click.echo("\n".join(f"{name:{width}}  {preset_summary(name)}" for name in names), err=piped)
    if piped:
        click.echo("\n".join(names))
