"""`segfold config`: look at configurations."""

import json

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
    """Print every key of a preset or file (default: paper), with its meaning and range.

    The output is itself a config file: save it, edit it, and pass it to --config.
    """
    from segfold.config import load_config
    from segfold.config.describe import to_yaml

    check_outputs()
    config = load_config(config_source, overrides)
    click.echo(json.dumps(config.model_dump(), indent=2) if as_json else to_yaml(config).rstrip())


@command.command("list")
def list_presets() -> None:
    """Print the names of the presets."""
    from segfold.config.loader import preset_names

    click.echo("\n".join(preset_names()))
