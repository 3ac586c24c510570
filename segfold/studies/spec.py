"""Read and check the YAML file that describes a sweep."""

import difflib
import glob
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from segfold.config import Config, load_config
from segfold.config.architectures import ARCHITECTURES
from segfold.config.keys import KEYS, SECTIONS, either, nearest_keys, normal_name, whole_number
from segfold.config.loader import DEFAULT_PRESET
from segfold.config.settings import read_document
from segfold.errors import ComponentError, ConfigError, SegFoldError
from segfold.harness.parts.choice import choose_parts
from segfold.harness.parts.levels import check_name
from segfold.matrices.generators import GENERATORS
from segfold.matrices.operands import Values
from segfold.matrices.sources import split_format
from segfold.matrices.suitesparse import paper_name
from segfold.studies.own_classes import Own, datatype_class, files_of_classes, loaded, modules_of, read_class
from segfold.studies.points import STEP, Product, Step, Workload

FORMAT_VERSION = 1
_FIELDS = ("version", "matrices", "workloads", "architectures", "configs", "grid", "components", "values")
_STOCK = "stock"
_MATRIX_FIELDS = ("name", "a", "b", "transpose")
_MOST_REPEATS = 10**12


@dataclass(frozen=True)
class Spec:
    matrices: dict[str, Product]
    architectures: list[str]
    configs: dict[str, Config]
    grid: dict[str, list[Any]]
    """The values of each config key, in the key's own type."""
    components: dict[str, dict[str, Own]]
    """By column, such as `components.window`: each choice as it was typed, and its classes."""
    folder: Path
    """Where its relative paths start."""
    names_configs: bool = True
    workloads: dict[str, Workload] = field(default_factory=dict)
    names_architectures: bool = True

    def all_workloads(self) -> dict[str, Workload]:
        """Each of the matrices is a workload of one step."""
        return {name: (Step(name, product),) for name, product in self.matrices.items()} | self.workloads

    def files(self) -> Iterator[str | Path]:
        """Those that it names."""
        yield from (
            file for steps in self.all_workloads().values() for one in steps for file in one.product.files()
        )
        yield from (self.folder / os.path.expanduser(name) for name in self.configs)
        for dtype in [*self.grid.get("dtype", ()), *(config.dtype for config in self.configs.values())]:
            yield from files_of_classes(datatype_class(dtype))
        for choices in self.components.values():
            yield from files_of_classes(one for own in choices.values() for one in own)

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The values of each column that varies a config."""
        return self.grid | {column: list(choices) for column, choices in self.components.items()}


def _error(node: yaml.Node, message: str) -> ConfigError:
    return ConfigError(f"{node.start_mark.name}, line {node.start_mark.line + 1}: {message}")


@contextmanager
def _on_line_of(node: yaml.Node) -> Iterator[None]:
    try:
        yield
    except SegFoldError as error:
        raise _error(node, str(error)) from None


def _text(node: yaml.Node, what: str) -> str:
    if not isinstance(node, yaml.ScalarNode) or not node.value.strip():
        raise _error(node, f"{what} must be a name or a number")
    return str(node.value).strip()


def _choice(node: yaml.Node, what: str, choices: Iterable[str]) -> str:
    text = _text(node, what).lower()
    if text not in choices:
        near = difflib.get_close_matches(text, list(choices), 1)
        advice = f"Did you mean {near[0]}?" if near else f"It must be {either(choices)}"
        raise _error(node, f"unknown {what} {text}. {advice}")
    return text


def _items(node: yaml.Node, what: str) -> list[yaml.Node]:
    """A single item needs no list around it."""
    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    if not node.value:
        raise _error(node, f"{what} is empty")
    return list(items)


def _add(found: dict[Any, Any], key: Any, value: Any, node: yaml.Node) -> None:
    if key in found:
        raise _error(node, f"{key} is given twice")
    found[key] = value


def _fields(node: yaml.Node, allowed: Iterable[str]) -> dict[str, yaml.Node]:
    if not isinstance(node, yaml.MappingNode):
        raise _error(node, f"expected lines of `key: value`, where a key is {either(allowed)}")
    fields: dict[str, yaml.Node] = {}
    for name, value in node.value:
        _add(fields, _choice(name, "key", allowed), value, name)
    return fields


def _format_prefix(text: str) -> tuple[str, str]:
    """`edges:` and the file of `edges:FILE`."""
    format, rest = split_format(text)
    return f"{format}:" if format else "", rest


def _source(node: yaml.Node, folder: Path, earlier: Collection[str]) -> str:
    """A file is looked for beside the spec, wherever the command runs."""
    text = _text(node, "a matrix")
    if text.lower().startswith(STEP):
        if (name := text[len(STEP) :].strip()) not in earlier:
            advice = (
                f"It can be {either(earlier)}" if earlier else "Only a later step of a workload can use one"
            )
            raise _error(node, f"no earlier step is named {name}. {advice}")
        return STEP + name
    prefix, text = _format_prefix(text)
    path = folder / os.path.expanduser(text)
    if prefix or os.path.isfile(path):
        return f"{prefix}{path}"
    if text.partition(":")[0].lower() in (*GENERATORS, "suitesparse"):
        return text
    if paper_name(text):
        return f"suitesparse:{text}"
    if text.partition("=")[0] in (option for kind in GENERATORS.values() for option in kind.options):
        raise _error(node, f"{text} is no matrix. Inside [ ] or {{ }}, put a generator in quotes")
    return str(path)


def _item_fields(item: yaml.Node, allowed: Iterable[str]) -> dict[str, yaml.Node]:
    fields = _fields(item, allowed) if isinstance(item, yaml.MappingNode) else {"a": item}
    if "a" not in fields:
        raise _error(item, "a matrix needs `a`")
    return fields


def _product(
    fields: dict[str, yaml.Node], folder: Path, values: Values, earlier: Collection[str] = ()
) -> tuple[str, Product]:
    """With its name."""
    sides = [side for side in "ab" if side in fields]
    turned = _items(fields["transpose"], "transpose") if "transpose" in fields else []
    transposed = [_choice(item, "operand", sides) for item in turned]
    names = [_text(fields[side], "a matrix") + "^T" * (side in transposed) for side in sides]
    a, b = (_source(fields[side], folder, earlier) if side in fields else "" for side in "ab")
    name = _text(fields["name"], "name") if "name" in fields else " x ".join(names)
    return name, Product(a, b or None, values, transpose_a="a" in transposed, transpose_b="b" in transposed)


def _products(
    item: yaml.Node, fields: dict[str, yaml.Node], folder: Path, values: Values, earlier: Collection[str] = ()
) -> list[tuple[str, Product]]:
    """One, or one for each file that a pattern matches."""
    name, product = _product(fields, folder, values, earlier)
    if len(fields) > 1 or "*" not in name or product.a.startswith(STEP):
        return [(name, product)]
    prefix, pattern = _format_prefix(name)
    matches = sorted(glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True))
    if not matches:
        raise _error(item, f"no file matches {folder / pattern}")
    return [(match, Product(f"{prefix}{folder / match}", values=values)) for match in matches]


def _matrices(node: yaml.Node, folder: Path, values: Values) -> dict[str, Product]:
    matrices: dict[str, Product] = {}
    for item in _items(node, "matrices"):
        for name, product in _products(item, _item_fields(item, _MATRIX_FIELDS), folder, values):
            _add(matrices, name, product, item)
    return matrices


def _repeat(node: yaml.Node) -> int:
    text = _text(node, "repeat")
    with suppress(ValueError):
        if 1 <= (count := whole_number(text)) <= _MOST_REPEATS:
            return count
    raise _error(node, f"repeat is {text}, but must be a whole number from 1 to {_MOST_REPEATS:,}")


def _workload(node: yaml.Node, folder: Path, values: Values) -> Workload:
    steps: dict[str, Step] = {}
    for item in _items(node, "a workload"):
        fields = _item_fields(item, (*_MATRIX_FIELDS, "repeat"))
        repeat = _repeat(fields.pop("repeat")) if "repeat" in fields else 1
        for name, product in _products(item, fields, folder, values, steps):
            _add(steps, name, Step(name, product, repeat), item)
    return tuple(steps.values())


def _workloads(node: yaml.Node, folder: Path, values: Values, taken: Iterable[str]) -> dict[str, Workload]:
    if not isinstance(node, yaml.MappingNode) or not node.value:
        raise _error(node, "workloads has a line `NAME:` for each workload, and under it a list of its steps")
    workloads, names = {}, dict.fromkeys(taken)
    for key, steps in node.value:
        _add(names, name := _text(key, "a workload's name"), None, key)
        workloads[name] = _workload(steps, folder, values)
    return workloads


def _architectures(node: yaml.Node) -> list[str]:
    found: dict[str, None] = {}
    for item in _items(node, "architectures"):
        _add(found, _choice(item, "architecture", ARCHITECTURES), None, item)
    return list(found)


def _configs(node: yaml.Node, folder: Path) -> dict[str, Config]:
    configs: dict[str, Config] = {}
    for item in _items(node, "configs"):
        name = _text(item, "a config")
        path = folder / os.path.expanduser(name)
        with _on_line_of(item):
            config = load_config(path if os.path.isfile(path) or path.suffix else name)
        _add(configs, name, config, item)
    return configs


def _grid_values(key: str, node: yaml.Node, folder: Path) -> list[Any]:
    values: dict[Any, None] = {}
    for item in _items(node, key):
        text = _text(item, f"a value of {key}")
        try:
            value = KEYS[key].parse(text, folder)
        except ComponentError as error:
            raise _error(item, str(error)) from None
        except ValueError:
            raise _error(item, f"{key} is {text}, but must be {KEYS[key].allowed}") from None
        _add(values, value, None, item)
    return list(values)


def _grid(
    node: yaml.Node, folder: Path, grid: dict[str, list[Any]], prefix: str = ""
) -> dict[str, list[Any]]:
    if not isinstance(node, yaml.MappingNode):
        raise _error(node, "a grid has lines such as `controller.window: [8, 16, 32]`")
    for name, value in node.value:
        key = prefix + normal_name(_text(name, "a config key"))
        if key in SECTIONS:
            _grid(value, folder, grid, f"{key}.")
        elif key in KEYS:
            _add(grid, key, _grid_values(key, value, folder), name)
        else:
            raise _error(name, f"unknown key {key}. Did you mean {either(nearest_keys(key))}?")
    return grid


def _own_classes(component: str, texts: list[str], folder: Path) -> Own:
    """One choice for a component: a class, or one for each level. They are imported, to be checked."""
    if [text.lower() for text in texts] == [_STOCK]:
        return ()
    own = tuple(read_class(component, text, folder) for text in texts)
    with loaded(own, Config()) as (components, _):
        if choose_parts("cl", None, components).levels[component] == "fl":
            raise ConfigError(
                f"{texts[0]} is an FL class, which has no cycles. A sweep needs one at CL or RTL"
            )
    return own


def _components(node: yaml.Node, folder: Path) -> dict[str, dict[str, Own]]:
    if not isinstance(node, yaml.MappingNode):
        raise _error(node, "components has lines such as `window: [stock, my_window:MyWindow]`")
    columns: dict[str, dict[str, Own]] = {}
    for key, value in node.value:
        component, choices = normal_name(_text(key, "a component")), dict[str, Own]()
        with _on_line_of(key):
            check_name(component, "replace")
        others = [own for earlier in columns.values() for own in earlier.values()]
        _add(columns, f"components.{component}", choices, key)
        for item in _items(value, component):
            if isinstance(item, yaml.MappingNode):
                raise _error(item, "a class is written module:Class, with no space after the colon")
            texts = [_text(one, "a class") for one in _items(item, component)]
            with _on_line_of(item):
                own = _own_classes(component, texts, folder)
                for other in others:
                    modules_of((*other, *own))
            _add(choices, " + ".join(texts) if own else _STOCK, own, item)
    return columns


def read_spec(path: Path, *, all_ones: bool = False) -> Spec:
    """With `all_ones`, its `values` are `pattern` whatever it says."""
    document = read_document(path)
    if document is None:
        raise ConfigError(f"{path}: empty, but a sweep needs `matrices` or `workloads`")
    fields = _fields(document, _FIELDS)
    if "version" in fields and _text(fields["version"], "version") != str(FORMAT_VERSION):
        raise _error(fields["version"], f"this SegFold reads only version {FORMAT_VERSION} of a sweep")
    if "matrices" not in fields and "workloads" not in fields:
        raise _error(document, "a sweep needs `matrices` or `workloads`")
    pattern = "values" in fields and _choice(fields["values"], "values", ("stored", "pattern")) == "pattern"
    values: Values = "pattern" if pattern or all_ones else "stored"
    matrices = _matrices(fields["matrices"], path.parent, values) if "matrices" in fields else {}
    return Spec(
        matrices,
        _architectures(fields["architectures"]) if "architectures" in fields else ["segfold"],
        _configs(fields["configs"], path.parent) if "configs" in fields else {DEFAULT_PRESET: load_config()},
        _grid(fields["grid"], path.parent, {}) if "grid" in fields else {},
        _components(fields["components"], path.parent) if "components" in fields else {},
        path.parent,
        "configs" in fields,
        _workloads(fields["workloads"], path.parent, values, matrices) if "workloads" in fields else {},
        "architectures" in fields,
    )
