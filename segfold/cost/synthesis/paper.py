"""Table IV of the SegFold paper (Wu, Wang, Cong and Nowatzki): Design Compiler, ASAP7, 1 GHz."""

from typing import NamedTuple

AREA_TO_28_NM = 8.0
POWER_TO_28_NM = 5.5


class Published(NamedTuple):
    area_um2: float
    power_mw: float
    area_28nm_um2: float
    power_28nm_mw: float


class Row(NamedTuple):
    ours: tuple[str, ...]
    """Our components that do the same work."""
    published: Published | None


_ROWS = {
    "PE": Row(("pe", "multiplier"), Published(26_304, 59.1, 231_400, 342)),
    "Switch": Row(("switch", "shifter"), Published(10_967, 27.1, 87_700, 156)),
    "FIFO buffer": Row(("fifo",), Published(105_600, 263.4, 887_000, 1_574)),
    "Scratchpad": Row(("scratchpad",), Published(16_025, 34.3, 134_600, 208)),
    "Memory controller": Row(
        ("a_loader", "b_pointers", "b_loader", "coalescer", "window"), Published(1_603, 1.8, 13_470, 11)
    ),
}
PRINTED_NAMES = {"Memory controller": "Dataflow controller"}
"""The paper's name, which is a JSON key, would be taken for DRAM's controller."""
_TOTAL = Published(160_499, 385.7, 1_354_200, 2_290)


def table_iv(components: list[str]) -> dict[str, Row]:
    """The paper's rows, a row for those of our components that it leaves out, and the total."""
    rows = {
        name: Row(tuple(part for part in row.ours if part in components), row.published)
        for name, row in _ROWS.items()
    }
    rest = tuple(part for part in components if not any(part in row.ours for row in rows.values()))
    return rows | {"Not in the paper": Row(rest, None), "Total": Row(tuple(components), _TOTAL)}


def at_28_nm(area_um2: float, power_mw: float | None) -> tuple[float, float | None]:
    return area_um2 * AREA_TO_28_NM, None if power_mw is None else power_mw * POWER_TO_28_NM


def figures(*values: float | None) -> dict[str, float | None]:
    """Four values, by the names of `Published`."""
    rounded = (None if value is None else round(value, 2) for value in values)
    return dict(zip(Published._fields, rounded, strict=True))
