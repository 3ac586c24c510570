"""The table of energy costs: the one in this package, or the file that SEGFOLD_ENERGY_TABLE names."""

import functools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from segfold.config.hardware import hardware_of
from segfold.config.schema import ArrayConfig, Config, SramConfig
from segfold.config.settings import decode
from segfold.cost.energy.activity import ACTIVITY
from segfold.datatypes.datatype import Datatype
from segfold.datatypes.names import NAMES
from segfold.errors import ConfigError

FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("energy.yaml")
VARIABLE = "SEGFOLD_ENERGY_TABLE"
# Tables of the first release lack these components, and get the shipped costs for them.
_OPTIONAL = ("b_pointers",)
# And they have only these datatypes.
_FIRST_COLUMNS = {"int8", "fp32"}
_Figure = TypeVar("_Figure")

Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def _has_first_columns(figures: dict[str, Any]) -> dict[str, Any]:
    if odd := sorted((figures.keys() - NAMES) | (_FIRST_COLUMNS - figures.keys())):
        raise ValueError(f"it lacks or adds {', '.join(odd)}")
    return figures


ByDtype = Annotated[dict[str, _Figure], AfterValidator(_has_first_columns)]


class ComponentCosts(_Model):
    event_pj: ByDtype[Amount]
    idle_pj: ByDtype[Amount]
    source: str

    def column_for(self, datatype: Datatype) -> str:
        """A table without the datatype's column prices it as fp32, at its own widths."""
        is_listed = datatype.priced_as in self.event_pj.keys() & self.idle_pj.keys()
        return datatype.priced_as if is_listed else Datatype.priced_as


class Figure(_Model):
    value: Amount
    source: str


class SramCosts(_Model):
    by_capacity: dict[Annotated[int, Field(gt=0)], Amount] = Field(min_length=1)
    source: str


def measured_design(dtype: str, column_bits: int) -> Config:
    """`default` with this dtype and this width of a column."""
    return Config(dtype=dtype, array=ArrayConfig(column_bits=column_bits))


class Clock(_Model):
    megahertz: ByDtype[Annotated[Amount, Field(gt=0)]]
    column_bits: ByDtype[Annotated[int, Field(ge=8, le=32)]] | None = None
    """Of the designs that were measured. A table without it was measured on other RTL."""
    source: str

    @model_validator(mode="before")
    @classmethod
    def _gather(cls, given: Any) -> Any:
        """In the file, the figures stand beside the other keys."""
        if not isinstance(given, dict) or "megahertz" in given:
            return given
        others = {key: value for key, value in given.items() if key not in NAMES}
        return others | {"megahertz": {name: given[name] for name in NAMES if name in given}}

    def of_design(self, config: Config) -> float | None:
        bits = (self.column_bits or {}).get(config.dtype)
        is_measured = bits and hardware_of(config) == measured_design(config.dtype, bits)
        has_measured_sram = config.sram.access_ps == SramConfig().access_ps
        return self.megahertz.get(config.dtype) if is_measured and has_measured_sram else None


class CostTable(_Model):
    """energy.yaml explains the entries."""

    version: Literal[1]
    sources: dict[str, str]
    clock_mhz: Clock
    components: dict[str, ComponentCosts]
    register_write_pj_per_bit: Figure
    sram_access_pj_per_64_bits: SramCosts
    sram_leakage_pj_per_megabit: Figure
    dram_pj_per_byte: Figure


def _parse(path: Path, data: bytes) -> CostTable:
    import yaml

    text = decode(data).expandtabs()
    try:
        table = CostTable.model_validate(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
    except yaml.YAMLError as error:
        raise ConfigError(
            f"the energy table {path} is not valid YAML: {' '.join(str(error).split())}"
        ) from None
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(part) for part in first["loc"] if part != "megahertz") or "its top level"
        raise ConfigError(
            f"the energy table {path}, at {key}: {first['msg']}. Start from a copy of {SHIPPED}"
        ) from None
    if path != SHIPPED and (lacking := [name for name in _OPTIONAL if name not in table.components]):
        shipped = _parse_once(SHIPPED, SHIPPED.read_bytes()).components
        components = table.components | {name: shipped[name] for name in lacking}
        table = table.model_copy(update={"components": components})
    if odd := sorted(table.components.keys() ^ ACTIVITY.keys()):
        raise ConfigError(
            f"the energy table {path} lacks or adds {', '.join(odd)}: "
            f"its components must be {', '.join(ACTIVITY)}"
        )
    return table


_parse_once = functools.lru_cache(maxsize=4)(_parse)
_given: ContextVar[CostTable | None] = ContextVar("given", default=None)


@contextmanager
def using_table(table: CostTable) -> Iterator[None]:
    """In this block and thread, `load_table` gives this table and reads no file."""
    token = _given.set(table)
    try:
        yield
    finally:
        _given.reset(token)


def load_table() -> CostTable:
    if table := _given.get():
        return table
    path = Path(os.environ.get(VARIABLE) or SHIPPED)
    try:
        return _parse_once(path, path.read_bytes())
    except OSError as error:
        raise ConfigError(
            f"cannot read the energy table {path}: {error.strerror}. Check {VARIABLE}"
        ) from None
