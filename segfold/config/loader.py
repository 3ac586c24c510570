"""Resolve a preset, a file or a mapping, and overrides, into one validated `Config`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from segfold.config.keys import KEYS, SECTIONS, either, nearest_keys, whole_number
from segfold.config.schema import Config
from segfold.config.settings import Setting, from_assignments, from_file, from_mapping
from segfold.errors import ComponentError, ConfigError

FORMAT_VERSION = 1
DEFAULT_PRESET = "default"
OLD_NAME_OF_DEFAULT = "paper"
_PRESETS = Path(__file__).with_name("presets")


def load_config(
    source: Config | str | os.PathLike[str] | Mapping[str, Any] | None = None,
    overrides: Iterable[str] | Mapping[str, Any] = (),
) -> Config:
    """Load and validate a configuration, or raise ConfigError.

    `source` is a preset's name, a YAML file, a nested or dotted-key mapping, or a Config. None is `default`.
    `overrides` apply on top of it: `key=value` strings, of which the last for a key wins, or a mapping.
    """
    settings = _source_settings(source)
    if isinstance(overrides, Mapping):
        settings += _without_duplicates(from_mapping(overrides, "overrides")).values()
    else:
        settings += from_assignments([overrides] if isinstance(overrides, str) else overrides)
    return _validate(settings)


def preset_names() -> list[str]:
    return sorted([OLD_NAME_OF_DEFAULT, *(path.stem for path in _PRESETS.glob("*.yaml"))])


def preset_summary(name: str) -> str:
    """The comment on the first line of the preset's file."""
    if name == OLD_NAME_OF_DEFAULT:
        return f"An old name of {DEFAULT_PRESET}."
    return (_PRESETS / f"{name}.yaml").read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def _source_settings(source: object) -> list[Setting]:
    if source is None:
        return []
    if isinstance(source, Config):
        source = source.model_dump()
    if isinstance(source, Mapping):
        return _with_base(from_mapping(source, "config"))
    if not isinstance(source, str | os.PathLike):
        raise ConfigError(f"a config is a preset's name, a file or a mapping, not {type(source).__name__}")
    # A folder that happens to be called `default` must not hide the preset.
    if isinstance(source, str) and source.lower() in preset_names() and not os.path.isfile(source):
        return _preset_settings(source.lower())
    if not os.path.exists(source):
        raise ConfigError(f"{source}: no such config file or preset (presets: {', '.join(preset_names())})")
    return _with_base(from_file(Path(source)))


def _preset_settings(name: str) -> list[Setting]:
    # The default preset is the schema's defaults, so the usual run need not import a YAML parser.
    if name in (DEFAULT_PRESET, OLD_NAME_OF_DEFAULT):
        return []
    return _with_base(from_file(_PRESETS / f"{name}.yaml"))


def _with_base(given: Iterable[Setting]) -> list[Setting]:
    """Act on `version` and `extends`, and return the base preset's settings followed by the others."""
    settings = _without_duplicates(given)
    if version := settings.pop("version", None):
        _check_version(version)
    base = []
    if extends := settings.pop("extends", None):
        name = str(extends.value).strip().lower()
        if name not in preset_names():
            raise ConfigError(
                f"{extends.origin}: extends is {_shown(extends.value)}, "
                f"but must be a preset: {either(preset_names())}"
            )
        base = _preset_settings(name)
    return [*base, *settings.values()]


def _without_duplicates(given: Iterable[Setting]) -> dict[str, Setting]:
    settings: dict[str, Setting] = {}
    for setting in given:
        if setting.key in settings:
            first = settings[setting.key].origin
            raise ConfigError(f"{setting.origin}: duplicate key {setting.key}, first given in {first}")
        settings[setting.key] = setting
    return settings


def _check_version(setting: Setting) -> None:
    try:
        version = whole_number(str(setting.value))
    except ValueError:
        version = 0
    if version > FORMAT_VERSION:
        raise ConfigError(
            f"{setting.origin}: format version {version} is newer than this SegFold reads "
            f"({FORMAT_VERSION}); upgrade SegFold"
        )
    if version < 1:
        raise ConfigError(
            f"{setting.origin}: version is {_shown(setting.value)}, but must be {FORMAT_VERSION}"
        )


def _validate(settings: list[Setting]) -> Config:
    tree: dict[str, Any] = {}
    for setting in settings:
        if setting.key not in KEYS:
            raise _unknown_key(setting)
        *sections, leaf = setting.key.split(".")
        branch = tree
        for section in sections:
            branch = branch.setdefault(section, {})
        try:
            branch[leaf] = KEYS[setting.key].parse(setting.value, setting.folder)
        except ComponentError as error:
            raise ConfigError(f"{setting.origin}: {error}") from None
        except ValueError:
            raise _bad_value(setting, mistyped=True) from None
    try:
        return Config.model_validate(tree)
    except ValidationError as error:
        raise _explain(error, {setting.key: setting for setting in settings}) from None


def _explain(error: ValidationError, settings: dict[str, Setting]) -> ConfigError:
    problem = error.errors()[0]
    place = ".".join(map(str, problem["loc"]))
    if place in settings and problem["type"] != "value_error":
        return _bad_value(settings[place], mistyped=False)
    # A rule over several keys: blame the settings that it names, or else those of its section.
    message = problem["msg"].removeprefix("Value error, ")
    suspects = [setting for key, setting in settings.items() if key.startswith(place)]
    named = [setting for setting in suspects if setting.key.rpartition(".")[2] in message]
    origins = dict.fromkeys(setting.origin for setting in named or suspects)
    return ConfigError(f"{'; '.join(origins) or 'config'}: {message}")


def _unknown_key(setting: Setting) -> ConfigError:
    if setting.key in SECTIONS:
        keys = [key for key in KEYS if key.startswith(f"{setting.key}.")]
        return ConfigError(
            f"{setting.origin}: {setting.key} is a section, and cannot be {_shown(setting.value)}. "
            f"Its keys are {', '.join(keys)}"
        )
    return ConfigError(
        f"{setting.origin}: unknown key {setting.key}. Did you mean {either(nearest_keys(setting.key))}?"
    )


def _bad_value(setting: Setting, *, mistyped: bool) -> ConfigError:
    key = KEYS[setting.key]
    allowed = key.allowed
    if mistyped and key.kind is int and not key.choices:
        allowed = f"{'a size such as 1.5 MiB' if key.is_size else 'a whole number'}, {allowed}"
    return ConfigError(f"{setting.origin}: {key.name} is {_shown(setting.value)}, but must be {allowed}")


def _shown(value: object) -> str:
    if isinstance(value, type):
        return f"the type {value.__name__}"
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    return " ".join(str(value).split())[:80] or "empty"
