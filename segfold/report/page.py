"""The HTML report: one page that needs nothing but itself. Its layout and scripts are in assets/."""

import base64
import gzip
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import yaml

from segfold.arch.counters import LIMITS
from segfold.arch.layout import BURST_BYTES
from segfold.config.schema import Config
from segfold.harness.parts.choice import Parts
from segfold.host.image import Image
from segfold.matrices import Operands
from segfold.native.compiled import Array
from segfold.report.heat import heat_map
from segfold.report.sparsity import views
from segfold.report.table import clock_note, dealing_note, format_bytes, format_energy, format_seconds
from segfold.report.what_if import what_if_note, what_if_rows
from segfold.stats import Stats
from segfold.support import progress
from segfold.support.files import atomic_path
from segfold.tracing.events import ROW_STATES, Frame, row_noun
from segfold.tracing.frames import frames
from segfold.tracing.profile import Profile, profile
from segfold.tracing.replay import Replay

# The step-through holds every PE in every cycle: 1,000 cycles of a 16 x 16 array.
_MOST_CYCLES, _MOST_PE_CYCLES = 1000, 1000 * 256
# A chart of something that need not happen is left out if it shows in fewer bins than this.
_LEAST_BINS = 3
_ASSETS = Path(__file__).parent / "assets"


@dataclass(frozen=True)
class Run:
    names: list[str]
    operands: Operands
    image: Image
    config: Config
    parts: Parts
    c: Any
    stats: Stats


class Bar(NamedTuple):
    label: str
    value: float
    share: float
    colour: str
    note: str = ""


def _row_state_bars(run: Run) -> list[Bar]:
    counters, bars = run.stats.counters, []
    for state, label in ROW_STATES.items():
        cycles = counters["array"][f"{state}_row_cycles"] / run.config.array.rows
        bars.append(Bar(label, cycles, cycles / run.stats.cycles, state))
    return bars


def _estimate_bars(stats: Stats) -> list[Bar]:
    parts = [("repeated products", stats.repeated_cycles, "inject")]
    parts += [(f"starved: {LIMITS[limit]}", part, "starved") for limit, part in stats.starved_cycles.items()]
    return [Bar(label, cycles, cycles / stats.cycles, colour) for label, cycles, colour in parts]


def _limit_bars(stats: Stats) -> list[Bar]:
    cycles = {label: stats.counters["window"][f"{limit}_cycles"] for limit, label in LIMITS.items()}
    return [Bar(label, count, count / stats.cycles, "plain") for label, count in cycles.items()]


def _bound_bars(run: Run) -> list[Bar]:
    stats, size = run.stats, run.config.array
    bounds = {"multipliers": -(-stats.macs // (size.rows * size.cols)), **stats.lower_bounds}
    bars = [Bar("this run", stats.cycles, 1, "inject", "1\N{MULTIPLICATION SIGN}")]
    for name, bound in bounds.items():
        if bound:
            note = f"{stats.cycles / bound:,.1f}\N{MULTIPLICATION SIGN}"
            bars.append(Bar(name.replace("dram", "DRAM"), bound, bound / stats.cycles, "plain", note))
    return bars


def _energy_bars(energy: dict[str, Any]) -> list[Bar]:
    parts = sorted(energy["components_pj"].items(), key=lambda part: -part[1])
    return [Bar(name.replace("_", " "), pj, pj / (energy["total_pj"] or 1), "plain") for name, pj in parts]


def _series(label: str, colour: str, values: Array) -> dict[str, Any]:
    return {"label": label, "colour": colour, "values": values.round(3).tolist()}


def _timeline(outline: Profile, config: Config) -> dict[str, Any]:
    """Stacked charts. A series holds its mean in each bin."""

    def series(label: str, colour: str, counter: str, scale: float) -> dict[str, Any]:
        return _series(label, colour, outline.counts[counter] / np.diff(outline.edges) * scale)

    size = config.array
    peak = f" (peak {config.dram.channels * BURST_BYTES})" if config.dram.model == "hbm2" else ""
    products = [series("multipliers in use", "inject", "array.macs", 100 / (size.rows * size.cols))]
    traffic = [series(name.upper(), name, f"dram.{name}_bytes", 1) for name in "abc"]
    states = [series(label, s, f"array.{s}_row_cycles", 100 / size.rows) for s, label in ROW_STATES.items()]
    charts = [
        {"title": "Utilisation", "unit": "%", "series": products},
        {"title": f"DRAM bandwidth at 1 GHz{peak}", "unit": " GB/s", "series": traffic},
        {"title": "What the PE rows do", "unit": "%", "series": states},
    ]
    if np.count_nonzero(outline.stored.any(axis=1)) >= _LEAST_BINS:
        shares = outline.stored * 100 / size.scratchpad_slots
        mean = shares.mean(axis=1)
        used = [
            _series("mean PE row", "bank", mean),
            _series("the fullest has more by", "starved", shares.max(axis=1) - mean),
        ]
        charts.append({"title": "Scratchpad slots in use", "unit": "%", "series": used})
    if np.count_nonzero(outline.counts["array.loans"] + outline.counts["array.reruns"]) >= _LEAST_BINS:
        rare = [
            series("claims granted", "fold", "array.loans", 1000),
            series("reruns", "spill", "array.reruns", 1000),
        ]
        charts.append({"title": "Per 1,000 cycles", "unit": "", "series": rare})
    return {"edges": outline.edges.tolist(), "charts": charts}


def _pack(steps: list[Frame]) -> str:
    """JSON, gzipped, in base 64. Consecutive frames are much alike."""
    text = json.dumps(steps, default=vars, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _printable(name: str) -> str:
    """File names may hold control characters, or bytes that are not UTF-8."""
    return "".join(char if char.isprintable() else "\N{REPLACEMENT CHARACTER}" for char in name)


def _render(**values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number="{:,.0f}".format,
        percent="{:.1%}".format,
        bytes=format_bytes,
        seconds=format_seconds,
        energy=format_energy,
    )
    return environment.get_template("page.html").render(values)


def write_report(path: Path, run: Run, cycles: range, *, seeks_busy: bool = False) -> range:
    """Step through `cycles`, which lie within the run, or as many of its busiest. Return those shown."""
    config, stats, size, given = run.config, run.stats, run.config.array, run.image.operands
    outline = profile(Replay(run.image, config, run.parts), stats.cycles)
    shown = cycles[: min(_MOST_CYCLES, _MOST_PE_CYCLES // (size.rows * size.cols))]
    if seeks_busy:
        cycles = shown = outline.busiest(len(shown))
    steps = list(frames(Replay(run.image, config, run.parts), shown))
    energy = stats.get("energy")
    with progress.task("Writing the report"):
        a, b = run.operands.a, run.operands.b
        page = _render(
            names=[_printable(name) for name in run.names],
            stats=stats,
            size=size,
            config_text=yaml.safe_dump(stats.config, sort_keys=False),
            row_states=_row_state_bars(run),
            estimates=_estimate_bars(stats),
            limits=_limit_bars(stats),
            bounds=_bound_bars(run),
            clock=clock_note(stats),
            dealing=dealing_note(stats),
            energy=energy,
            energy_bars=_energy_bars(energy) if energy else [],
            views=views(a, b, run.c, given, run.image.job.panels),
            outline=outline,
            heat=heat_map(outline.busy),
            what_if=what_if_rows(stats) if stats.get("what_if") else [],
            what_if_note=what_if_note(stats),
            asked=cycles,
            shown=shown,
            columns_reordered=given.columns is not None,
            in_fixed_tiles=given.column_offsets is not None,
            transposed=given.transposed,
            steps=given.steps,
            packed_frames=_pack(steps),
            data={
                "rows": size.rows,
                "cols": size.cols,
                "window": config.controller.window,
                "banks": size.banks,
                "bankSlots": 2 * size.bank_half,
                "drainWidth": config.drain_width,
                "panels": run.image.job.panels,
                "noun": row_noun(given.transposed),
                "states": ROW_STATES,
                "limits": LIMITS,
                "stepped": [shown.start, shown.stop],
                "timeline": _timeline(outline, config),
            },
        )
        with atomic_path(path) as scratch:
            scratch.write_text(page, encoding="utf-8")
    return shown
