"""`segfold run --explain`: the same product again, with one limit eased at a time."""

import itertools
from collections.abc import Iterator
from typing import Any

from segfold.config import Config, load_config
from segfold.config.keys import KEYS, spelled
from segfold.cost.synthesis.estimate import estimate
from segfold.errors import ConfigError, SegFoldError
from segfold.harness.parts.choice import Components, Parts
from segfold.matrices import Operands
from segfold.simulation import run_operands
from segfold.stats import Stats
from segfold.support import progress

Change = dict[str, Any]
"""Values by config key."""

LIMITS = (
    *("multicast.width", "multicast.row_queue_depth", "controller.window", "controller.lookahead"),
    *("array.scratchpad_banks", "array.scratchpad_depth", "array.fifo_depth", "array.drain_width"),
    *("cache.size", "cache.banks", "cache.pointer_size", "cache.pointer_lanes"),
    *("dram.channels", "dram.write_ports"),
)


def check_explainable(arch: str, parts: Parts) -> None:
    if arch != "segfold":
        raise ConfigError(f"--explain eases SegFold's limits, which {arch} does not have")
    if "fl" in parts.levels.values():
        raise ConfigError("FL has no cycles to explain: use --level cl")


def _eased(key: str, config: Config) -> Iterator[Change]:
    """Twice as much, and what `default` has if that is more: one doubling may not lift a very tight limit."""
    now, usual = (KEYS[key].value_in(each) for each in (config, Config()))
    doubled = min(2 * now, KEYS[key].largest)
    for value in sorted({doubled, max(doubled, usual)} - {now}):
        if key == "cache.size":
            value = -(-value // config.cache.size_step) * config.cache.size_step
        yield {key: value}


def _other_choices(stats: Stats) -> Iterator[Change]:
    """What the host did not choose."""
    yield {"controller.dealing": "free" if stats.choices["dealing"] == "tiles" else "tiles"}
    width = stats.choices["panel_width"]
    if width > 1:
        yield {"host.panel_width": -(-width // 2)}
    if stats.tiles > 1:
        yield {"host.panel_width": min(2 * width, KEYS["host.panel_width"].largest)}


def changes_for(config: Config, parts: Parts, stats: Stats) -> list[Change]:
    has_channels = config.dram.model == "hbm2" and not parts.memory
    keys = [key for key in LIMITS if has_channels or key != "dram.channels"]
    return [*itertools.chain.from_iterable(_eased(key, config) for key in keys), *_other_choices(stats)]


def _chip_area_um2(config: Config) -> float | None:
    try:
        return round(estimate(config).chip_area_um2, 2)
    except ConfigError:
        return None


def what_if(
    operands: Operands, config: Config, parts: Parts, components: Components | None, stats: Stats
) -> list[dict[str, Any]]:
    """`stats["what_if"]`. Each change runs at CL and is verified; one that fails is left out, with a note."""
    changes, before = changes_for(config, parts, stats), _chip_area_um2(config)
    found = []
    with progress.task(f"Trying {len(changes)} changes", len(changes)) as report:
        for done, change in enumerate(changes):
            report(done)
            try:
                eased = load_config(config, change)
                rerun = run_operands(operands, eased, components=components).stats
            except SegFoldError as error:
                progress.note(f"{spelled(change)} is left out: {error}")
                continue
            if not rerun.verified:
                progress.note(f"{spelled(change)} is left out, since its product is wrong: {rerun.mismatch}")
                continue
            after = _chip_area_um2(eased)
            found.append(
                {
                    "set": change,
                    "cycles": rerun.cycles,
                    "saved_cycles": stats.cycles - rerun.cycles,
                    "area_um2": round(after - before, 2) if after and before else None,
                    "chip_area_um2": after,
                }
            )
    return sorted(found, key=lambda entry: (entry["cycles"], entry["area_um2"] or 0))
