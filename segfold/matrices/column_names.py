"""What the names of a table's columns say: which hold an edge's source, its target and its weight."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from segfold.errors import MatrixError

# For each role, its names from the surest down. A sure name also counts as one word of a longer name.
_NAMES = {
    "source": ("source src from", "row rowind origin sender 1", "i", "u r start"),
    "target": ("target tgt trg dst dest destination to", "col column colind receiver 2", "j", "v c end"),
    "weight": (
        "weight wt wgt",
        "value val data entry w",
        "count rating score cost distance dist length capacity strength amount frequency freq similarity "
        "probability prob coefficient coef flow sign n",
    ),
}
_NO_WEIGHT = re.compile(
    r"|key|unnamed|t|ts|year|month|day|type|kind|label|name|class|category|group|layer|colou?r|relation|"
    r"comment|note|start|end|.*(?:time|timestamp|date).*"
)
_FILLERS = r"(?:node|vertex|edge|(?<!val)id|idx|index)+"
_FILLER = re.compile(f"^{_FILLERS}|{_FILLERS}$")


@dataclass(frozen=True)
class Roles:
    """Positions among the names."""

    source: int | None
    target: int | None
    weight: int | None
    unknown: list[int]
    """Columns of numbers whose names say neither that they have a role nor that they have none."""

    @property
    def names_both_ends(self) -> bool:
        return self.source is not None and self.target is not None


def roles_of(names: Sequence[str], numeric: Sequence[bool] | None = None) -> Roles:
    """`numeric` says which columns hold numbers; by default all do."""
    numeric = numeric or [True] * len(names)
    words = [
        re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()) for name in names
    ]
    # `From Node`, `from_id` and `FromNodeId` all become `from`. A bare number is a label and not a role.
    cores = ["?" if "".join(parts).isdigit() else _FILLER.sub("", "".join(parts)) for parts in words]
    cores = ["" if core.startswith("unnamed") else core for core in cores]
    if sum(len(name) == 1 for name in names) > 4:  # The letters of the alphabet label a dense matrix.
        cores = ["?" if len(core) == 1 else core for core in cores]
    found: dict[str, int] = {}
    for role, tiers in _NAMES.items():
        free = [column for column in range(len(names)) if column not in found.values()]
        sure = set(tiers[0].split())
        matches = [
            [column for column in free if {cores[column], cores[column].removesuffix("s")} & {*tier.split()}]
            for tier in tiers
        ]
        in_longer = [column for column in free if numeric[column] and sure & {*words[column]}]
        matches.insert(2, in_longer)
        if role == "weight":
            matches[-1] = [column for column in matches[-1] if numeric[column]]
            if len(found) == 2:  # As in R's i, j, x and MATLAB's i, j, v or i, j, s.
                matches.append([column for column in free if words[column] in (["x"], ["v"], ["s"])])
        best = next(filter(None, matches), [])
        best = [column for column in best if numeric[column]] or best
        if len(best) > 1:
            listed = " and ".join(repr(names[column]) for column in best[:2])
            raise MatrixError(f"both {listed} could be the {role}; rename or remove one of them")
        if best:
            found[role] = best[0]
    # One letter alone, as the c of a, b, c, is chance.
    for role, other in (("source", "target"), ("target", "source")):
        if role in found and other not in found and len(cores[found[role]]) == 1:
            del found[role]
    unknown = [
        column
        for column, core in enumerate(cores)
        if numeric[column] and column not in found.values() and not _NO_WEIGHT.fullmatch(core)
    ]
    return Roles(found.get("source"), found.get("target"), found.get("weight"), unknown)


def of_one_kind(first: str, second: str) -> bool:
    """As V1 and V2 are, or a and b."""
    return re.sub(r"\d+|^.$", "", first) == re.sub(r"\d+|^.$", "", second)


def name_an_edge_list(names: Sequence[str]) -> bool:
    try:
        return roles_of(names).names_both_ends
    except MatrixError:
        return False
