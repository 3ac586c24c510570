"""The rows of a sweep that its plots show: a baseline counts once for all that it ignores."""

from collections.abc import Sequence

from segfold.baselines.config_keys import keys_read
from segfold.config.keys import KEYS
from segfold.studies.spec import Spec
from segfold.studies.tables import Row

_FOLLOW = "baseline.follow_array"


def _config_labels(spec: Spec, baseline: str, follows: bool) -> dict[str, str | None]:
    """For each config, the first that is the same to this baseline. None if they all are."""
    first: dict[tuple[object, ...], str] = {}
    labels: dict[str, str | None] = {}
    for name, config in spec.configs.items():
        values = {key: KEYS[key].value_in(config) for key in sorted(keys_read(baseline, follows))}
        seen = tuple(value for key, value in values.items() if key not in spec.grid)
        labels[name] = first.setdefault(seen, name)
    return labels if len(first) > 1 else dict.fromkeys(labels)


def plotted_rows(spec: Spec, rows: Sequence[Row]) -> list[Row]:
    """A baseline's rows get None for what it ignores. Of rows that are then alike, one with cycles stays."""
    axes = spec.axes
    follows = any(spec.grid.get(_FOLLOW) or [one.baseline.follow_array for one in spec.configs.values()])
    configs = {arch: _config_labels(spec, arch, follows) for arch in spec.architectures if arch != "segfold"}
    kept: dict[tuple[object, ...], Row] = {}
    for row in rows:
        shown = row
        if row["arch"] in configs:
            ignored = dict.fromkeys(set(axes) - {"components.dram"} - keys_read(row["arch"], follows))
            shown = {**row, **ignored, "config": configs[row["arch"]][row["config"]]}
        point = tuple(shown[column] for column in ("matrix", "arch", "config", *axes))
        if point not in kept or not kept[point]["cycles"]:
            kept[point] = shown
    return list(kept.values())
