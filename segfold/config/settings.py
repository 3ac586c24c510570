"""Turn files, mappings and `key=value` strings into settings that remember where they came from."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from segfold.config.keys import SECTIONS, normal_name
from segfold.errors import ConfigError

if TYPE_CHECKING:
    import yaml

MAX_FILE_BYTES = 2**20
# Spaces that editors and web pages put in, which YAML would take for part of a key.
_ODD_SPACES = {0xA0: " ", 0x202F: " ", 0x3000: " ", 0x200B: None, 0xFEFF: None}


class Setting(NamedTuple):
    key: str
    value: Any
    origin: str
    folder: Path | None = None
    """Of its file."""


def from_assignments(assignments: Iterable[str]) -> Iterator[Setting]:
    for assignment in assignments:
        key, equals, value = str(assignment).partition("=")
        if not equals or not key.strip():
            raise ConfigError(f"the override {assignment!r} must look like key=value, as in array.rows=8")
        yield Setting(normal_name(key), value, f"override {assignment}")


def from_mapping(mapping: Mapping[Any, Any], origin: str, prefix: str = "") -> Iterator[Setting]:
    for name, value in mapping.items():
        key = prefix + normal_name(str(name))
        if isinstance(value, Mapping) and (key in SECTIONS or (value and not prefix)):
            yield from from_mapping(value, origin, f"{key}.")
        elif value is not None or key not in SECTIONS:
            yield Setting(key, value, origin)


def from_file(path: Path) -> Iterator[Setting]:
    document = read_document(path)
    if document is None:
        return
    if document.id != "mapping":
        raise ConfigError(f"{path}: expected lines of `key: value`, with a space after the colon")
    yield from _from_node(document, path, "")


def read_document(path: Path) -> Any:
    """The top node of a YAML file, or None if it is empty.

    Values stay text, for the key's type to read: YAML 1.1 would make 010 eight and 1e3 a string.
    """
    import yaml

    text = _read_text(path)
    source = io.StringIO(text.expandtabs())
    source.name = str(path)  # For the nodes' marks.
    try:
        documents = list(yaml.compose_all(source, Loader=yaml.BaseLoader))
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "; indent with spaces, not tabs" if "\n\t" in text else ""
        raise ConfigError(f"{path}{line}: not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError):
        raise ConfigError(f"{path}: not a YAML text file") from None
    documents = [document for document in documents if document.value != ""]
    if len(documents) > 1:
        raise ConfigError(
            f"{path}, line {documents[1].start_mark.line + 1}: a second YAML document; keep one"
        )
    return documents[0] if documents else None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError(f"{path}: larger than 1 MiB, so not a configuration")
    return decode(data)


def decode(data: bytes) -> str:
    """The text of a YAML file in UTF-8, UTF-16, UTF-32 or an 8-bit code page, with any line ends."""
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so the wrong code page can only garble a comment or a name.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    return text.translate(_ODD_SPACES).rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _from_node(node: "yaml.MappingNode", path: Path, prefix: str) -> Iterator[Setting]:
    first_lines: dict[str, int] = {}
    for name, value in node.value:
        line = name.start_mark.line + 1
        origin = f"{path}, line {line}"
        if name.id != "scalar":
            raise ConfigError(f"{origin}: a key must be a plain name")
        key = prefix + normal_name(name.value)
        if key in first_lines:
            raise ConfigError(f"{origin}: duplicate key {key}, first given on line {first_lines[key]}")
        first_lines[key] = line
        if value.id == "mapping" and (key in SECTIONS or (value.value and not prefix)):
            yield from _from_node(value, path, f"{key}.")
        elif value.id != "scalar":
            yield Setting(key, {} if value.id == "mapping" else [], origin)
        elif value.value.lower() not in ("", "~", "null") or key not in SECTIONS:
            yield Setting(key, value.value, origin, path.parent)
