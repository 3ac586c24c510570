"""The short table that `segfold run` prints."""

from collections.abc import Iterator

from rich.console import Console
from rich.table import Table

from segfold.arch.counters import LIMITS, added_counts
from segfold.config.schema import Config, TilingConfig
from segfold.cost.energy.table import load_table
from segfold.stats import CLOCK_HZ, Stats

Row = tuple[str, str, str]


def format_bytes(count: float) -> str:
    for unit, size in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= size:
            return f"{count / size:.1f} {unit}"
    return f"{count:.0f} B"


def format_seconds(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.2f} {unit}"
    return f"{seconds * 1e9:.0f} ns"


def format_energy(picojoules: float) -> str:
    for unit, size in (("J", 1e12), ("mJ", 1e9), ("uJ", 1e6), ("nJ", 1e3)):
        if picojoules >= size:
            return f"{picojoules / size:.2f} {unit}"
    return f"{picojoules:.0f} pJ"


def clock_note(stats: Stats) -> tuple[str, str] | None:
    """The synthesised clock, if it was measured on this run's hardware."""
    config, clock = Config.model_validate(stats.config), load_table().clock_mhz
    if not (megahertz := clock.of_design(config)):
        return None
    time = format_seconds(stats.cycles / (megahertz * 1e6))
    return f"{megahertz:,.0f} MHz", f"our synthesis of this design: {time}"


def dealing_note(stats: Stats) -> str:
    in_tiles = stats.get("choices", {}).get("dealing") == "tiles"
    return "rows dealt " + (f"in tiles of {stats.config['array']['rows']}" if in_tiles else "freely")


def _product_rows(stats: Stats) -> Iterator[Row]:
    for name in "ab":
        rows, cols = stats[f"shape_{name}"]
        dropped = stats[f"zeros_dropped_{name}"]
        note = f"{rows:,} x {cols:,}" + (f", {dropped:,} stored zeros dropped" if dropped else "")
        yield f"Nonzeros in {name.upper()}", f"{stats[f'nnz_{name}']:,}", note
    yield "Nonzeros in C", f"{stats.nnz_c:,}", "verified against SciPy" if stats.verified else "WRONG"
    yield "Products", f"{stats.macs:,}", stats.config["dtype"]
    if errors := stats.get("accuracy"):
        yield "Error of C", f"{errors['relative_error']:.3g}", "of the exact product's Frobenius norm"
        yield "  from arithmetic", f"{errors['arithmetic_error']:.3g}", "without the rounding of A and B"
        yield "  largest", f"{errors['largest_error']:.3g}", "of one entry, absolute"


def _speed_rows(stats: Stats) -> Iterator[Row]:
    if stats.cycles is None:
        yield "Cycles", "-", "FL has no timing"
        return
    yield "Cycles", f"{stats.cycles:,}", f"{format_seconds(stats.cycles / CLOCK_HZ)} at 1 GHz"
    if stats.arch == "segfold" and (clock := clock_note(stats)):
        yield "Clock", *clock
    yield "Products per cycle", f"{stats.macs_per_cycle:.1f}", f"{stats.utilisation:.1%} utilisation"


def _cause_rows(stats: Stats) -> Iterator[Row]:
    bounds = stats.lower_bounds
    yield "Lower bound, multicast", f"{bounds['multicast']:,}", "cycles"
    if bounds["dram"] is not None:
        yield "Lower bound, DRAM", f"{bounds['dram']:,}", "cycles"
    lost = sum(stats.lost_cycles.values())
    yield "Lost cycles", f"{lost:,.0f}", f"{lost / stats.cycles:.0%}: the mean PE row took no segment"
    for cause, cycles in stats.lost_cycles.items():
        yield (
            f"  {cause.replace('_', ' ').replace('fifo', 'FIFO')}",
            f"{cycles:,.0f}",
            f"{cycles / stats.cycles:.0%}",
        )
        if cause == "starved":
            for limit, part in stats.get("starved_cycles", {}).items():
                yield f"    by {LIMITS[limit]}", f"{part:,.0f}", f"about {part / stats.cycles:.0%}"
    if repeated := stats.get("repeated_cycles"):
        note = f"about {repeated / stats.cycles:.0%}: it took a segment again, in a rerun"
        yield "Repeated cycles", f"{repeated:,.0f}", note
    window = stats.counters["window"]
    yield "SelectA limited by", "", ""
    for name, label in LIMITS.items():
        cycles = window[f"{name}_cycles"]
        yield f"  {label}", f"{cycles:,}", f"{cycles / stats.cycles:.0%}"
    yield "Rows per multicast", f"{stats.rows_per_multicast:.2f}", dealing_note(stats)
    yield "B reuse", f"{stats.b_reuse:.2f}", "products per multicast element"
    yield "Displacement", f"{stats.displacement:.2f}", "moves between PEs per product"
    yield "Folds", f"{stats.folds:,}", f"PEs used in a neighbouring row, after {stats.loans:,} claims"
    yield "Spills", f"{stats.spills:,}", "scratchpad updates"
    yield "Reruns", f"{stats.reruns:,}", "passes over rows that outgrew a scratchpad"
    yield "Repeated products", f"{stats.counters['array']['repeated_macs']:,}", "in those passes"
    yield "Cache hits", f"{stats.counters['cache']['hits']:,}", f"{stats.cache_hit_rate:.1%} of lookups"
    cache = stats.counters["cache"]
    if bursts := cache["pointer_hits"] + cache["pointer_misses"]:
        yield (
            "Pointers from cache",
            f"{bursts:,}",
            f"bursts, of which {cache['pointer_misses']:,} missed there too",
        )


def _traffic_rows(stats: Stats) -> Iterator[Row]:
    if "dram_bytes" in stats:
        note = ", ".join(f"{name.upper()} {format_bytes(count)}" for name, count in stats.dram_bytes.items())
    else:
        note = f"{format_bytes(stats.dram_read_bytes)} read, {format_bytes(stats.dram_write_bytes)} written"
    yield "DRAM traffic", format_bytes(stats.dram_read_bytes + stats.dram_write_bytes), note


def _energy_rows(stats: Stats) -> Iterator[Row]:
    total, parts = stats.energy["total_pj"], stats.energy["components_pj"]
    per_product = f", {total / stats.macs:,.0f} pJ per product" if stats.macs else ""
    what = "an estimate" if stats.arch == "segfold" else "without control, queues and networks"
    yield "Energy", format_energy(total), f"{what}{per_product}"
    srams = [name for name in parts if name.endswith("_sram")]
    groups = {"DRAM": parts.get("dram", 0), "SRAM": sum(parts[name] for name in srams)}
    groups["logic"] = sum(pj for name, pj in parts.items() if name not in ("dram", *srams))
    for name, picojoules in groups.items():
        yield f"  {name}", format_energy(picojoules), f"{picojoules / (total or 1):.0%}"


def _host_rows(stats: Stats) -> Iterator[Row]:
    time = format_seconds(stats.plan_seconds)
    if TilingConfig(**stats.config["tiling"]).preprocesses:
        yield "Host, preprocessing", time, ", ".join(stats.preprocessing or ["no gain found"])
    else:
        yield "Host", time, "A and B copied to memory"
    if choices := stats.get("choices"):
        panels = f"{stats.tiles:,} panels of B" if stats.tiles > 1 else "B is not cut"
        yield "  direction", choices["direction"], "host.direction"
        yield "  dealing", choices["dealing"], "controller.dealing"
        yield "  order of rows", choices["row_order"], "host.row_order"
        yield "  panel width", f"{choices['panel_width']:,}", f"host.panel_width: {panels}"
        yield "  rows split", f"{choices['split_rows']:,}", "host.split_rows"


def _own_rows(stats: Stats) -> Iterator[Row]:
    """The user's classes, and the counters that only they have."""
    for name, label in stats.get("components", {}).items():
        yield f"Your {name}", stats.get("levels", {}).get(name, stats.level).upper(), label
        for counter, count in added_counts(name, stats.counters[name]).items():
            yield f"  {counter}", f"{count:,}", ""


def print_table(stats: Stats) -> None:
    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column(style="bold", no_wrap=True)
    table.add_column(justify="right", no_wrap=True)
    table.add_column()
    rows = [*_product_rows(stats), *_speed_rows(stats)]
    if stats.get("lost_cycles"):
        rows += _cause_rows(stats)
    rows += _traffic_rows(stats)
    if stats.get("energy"):
        rows += _energy_rows(stats)
    if "plan_seconds" in stats:
        rows += _host_rows(stats)
    rows += _own_rows(stats)
    rows.append(("Simulation", format_seconds(stats.sim_seconds), f"{stats.arch} at {stats.level.upper()}"))
    for row in rows:
        table.add_row(*row)
    console = Console(highlight=False, markup=False)
    console.print(table)
    if stats.get("what_if"):
        from segfold.report.grid import print_grid
        from segfold.report.what_if import what_if_note, what_if_rows

        console.print()
        print_grid(what_if_rows(stats))
        console.print(what_if_note(stats))
