"""A configuration as commented YAML, and the table of keys for the manual. Both come from the schema."""

import sys
from pathlib import Path

from segfold.config.keys import KEYS
from segfold.config.loader import FORMAT_VERSION
from segfold.config.schema import Config
from segfold.support.manual import rewrite_block


def to_yaml(config: Config) -> str:
    """Every key with its meaning and range. `load_config` reads the text back as `config`."""
    defaults = Config()
    lines = [(f"version: {FORMAT_VERSION}", "")]
    open_sections: list[str] = []
    for key in KEYS.values():
        *sections, leaf = key.name.split(".")
        for depth, section in enumerate(sections):
            if sections[: depth + 1] != open_sections[: depth + 1]:
                lines += [("", ""), (f"{'  ' * depth}{section}:", "")]
        open_sections = sections
        value, default = key.value_in(config), key.value_in(defaults)
        notes = key.allowed if value == default else f"{key.allowed}; default {key.spell(default)}"
        lines.append((f"{'  ' * len(sections)}{leaf}: {key.spell(value)}", f"# {key.description} ({notes})"))
    width = max(len(setting) for setting, _ in lines) + 2
    return "".join(f"{setting:{width}}{comment}".rstrip() + "\n" for setting, comment in lines)


def key_table() -> str:
    defaults = Config()
    rows = ["| Key | Default | Allowed | Meaning |\n", "| --- | --- | --- | --- |\n"]
    for key in KEYS.values():
        rows.append(
            f"| `{key.name}` | {key.spell(key.value_in(defaults))} | {key.allowed} | {key.description} |\n"
        )
    return "".join(rows)


if __name__ == "__main__":
    rewrite_block(Path(sys.argv[1]), "keys", key_table())
