"""What happened in each cycle, worked out from the design's state before and after it."""

from collections.abc import Iterator

from segfold.arch.counters import LIMITS
from segfold.native.compiled import Record
from segfold.support import progress
from segfold.tracing.deals import NOTE_EVERY, Deals
from segfold.tracing.events import Frame, Segment
from segfold.tracing.pe_rows import pe_row
from segfold.tracing.replay import Replay
from segfold.tracing.snapshot import Snapshot, bits, columns


def _window(state: Record) -> list[Segment]:
    window = []
    for entry in state["by_age"][: state["occupied"]]:
        segment, waiting = state["slots"][entry["slot"]], int(entry["pending"])
        window.append(Segment(columns(segment["b"]), bits(waiting), bits(waiting & int(segment["last"])), []))
    return window


def frames(replay: Replay, cycles: range) -> Iterator[Frame]:
    """A frame for each of these cycles that the run has. `replay` must not have begun."""
    deals = Deals(replay)
    replay.skip_to(cycles.start, NOTE_EVERY, deals.note)
    after = Snapshot(replay)
    with progress.task("Tracing", len(cycles)) as report:
        for cycle in cycles:
            if replay.ended:
                break
            before, window = after, _window(replay.state["window"])
            replay.run_to(cycle + 1)
            after = Snapshot(replay)
            deals.note()
            counts = {name: count - before.counts[name] for name, count in after.counts.items()}
            for lane, pick in enumerate(replay.state["window"]["picks"][: counts["window.multicasts"]]):
                window[pick["age"]].lane, window[pick["age"]].sent = lane, bits(pick["rows"])
            limit = next(name for name in LIMITS if counts[f"window.{name}_cycles"])
            rows = [pe_row(r, before, after, replay, deals) for r in range(replay.config.array.rows)]
            yield Frame(cycle, window, limit, rows, counts)
            report(cycle - cycles.start)
