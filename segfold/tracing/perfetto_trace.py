"""Frames as a trace in Perfetto's own format: TrackEvent packets. A cycle is a nanosecond."""

import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any

from perfetto.protos.perfetto.trace.perfetto_trace_pb2 import TrackDescriptor, TrackEvent
from perfetto.trace_builder.proto_builder import StreamingTraceProtoBuilder

from segfold.arch.counters import LIMITS
from segfold.support.files import atomic_path
from segfold.tracing.events import ROW_STATES, Frame, PeRow, Segment, VirtualRow, row_noun
from segfold.tracing.replay import Replay

# A track is named by the groups that it lies in, and then itself.
Track = tuple[str, ...]
Slice = tuple[str, Mapping[str, int | str]]

_SEQUENCE = 1
_ARGUMENT_FIELDS = {bool: "bool_value", int: "int_value", str: "string_value"}
_COUNTERS = {
    ("Array", "products"): "array.macs",
    ("Array", "hops"): "array.hops",
    ("Array", "shifts"): "array.shifts",
    ("Array", "folds"): "array.folds",
    ("Array", "spills"): "array.spills",
    ("Array", "collisions"): "array.collisions",
    ("Array", "claims granted"): "array.loans",
    ("Array", "reruns"): "array.reruns",
    ("Memory", "pointer hits"): "b_pointers.hits",
    ("Memory", "pointer misses"): "b_pointers.misses",
    ("Memory", "cache hits"): "cache.hits",
    ("Memory", "cache misses"): "cache.misses",
    ("Memory", "DRAM bytes of A"): "dram.a_bytes",
    ("Memory", "DRAM bytes of B"): "dram.b_bytes",
    ("Memory", "DRAM bytes of C"): "dram.c_bytes",
}


class _Writer:
    """Takes the value of each track in each cycle, and writes an event when it changes."""

    def __init__(self, file: IO[bytes]) -> None:
        self._builder = StreamingTraceProtoBuilder(file)
        self._uuids: dict[Track, int] = {}
        self._counts: dict[Track, int] = {}
        self._slices: dict[Track, Slice | None] = {}
        self.cycle = 0

    def _uuid(self, track: Track, *, is_counter: bool = False) -> int:
        """Tracks are declared on first use, and shown in that order."""
        if track not in self._uuids:
            packet = self._builder.create_packet()
            descriptor = packet.track_descriptor
            if len(track):
                descriptor.parent_uuid = self._uuid(track[:-1])
            descriptor.uuid = descriptor.sibling_order_rank = self._uuids[track] = len(self._uuids) + 1
            descriptor.name = track[-1] if track else "SegFold"
            if is_counter:
                descriptor.counter.SetInParent()
            else:
                descriptor.child_ordering = TrackDescriptor.EXPLICIT
            self._builder.write_packet(packet)
        return self._uuids[track]

    def _event(self, track: Track, kind: int, **fields: Any) -> None:
        packet = self._builder.create_packet()
        packet.timestamp, packet.trusted_packet_sequence_id = self.cycle, _SEQUENCE
        packet.track_event.CopyFrom(TrackEvent(type=kind, track_uuid=self._uuids[track], **fields))
        self._builder.write_packet(packet)

    def count(self, track: Track, value: int) -> None:
        self._uuid(track, is_counter=True)
        if self._counts.get(track) != value:
            self._counts[track] = value
            self._event(track, TrackEvent.TYPE_COUNTER, counter_value=value)

    def show(self, track: Track, value: Slice | None, *, anew: bool = False) -> None:
        """A slice goes on while its name and arguments stay the same, unless it is to start `anew`."""
        self._uuid(track)
        current = self._slices.get(track)
        if value == current and not anew:
            return
        if current:
            self._event(track, TrackEvent.TYPE_SLICE_END)
        if value:
            name, arguments = value
            annotations = [
                {"name": key, _ARGUMENT_FIELDS[type(item)]: item} for key, item in arguments.items()
            ]
            self._event(track, TrackEvent.TYPE_SLICE_BEGIN, name=name, debug_annotations=annotations)
        self._slices[track] = value

    def close(self) -> None:
        for track in self._slices:
            self.show(track, None)
        for track in self._counts:
            self.count(track, 0)


def _multicast(segment: Segment) -> Slice:
    rows, cols = (" ".join(map(str, numbers)) for numbers in (segment.sent, segment.cols))
    return "segment" if cols else "empty row of B", {"pe_rows": rows, "columns": cols}


def _virtual_row(row: VirtualRow, noun: str) -> Slice:
    rerun = f", rerun from column {row.first_col}" if row.first_col else ""
    arguments = {name: value for name, value in vars(row).items() if value is not None}
    return f"{noun} {row.a_row}{rerun}", arguments


def _write_row(writer: _Writer, group: str, row: PeRow, cols: int, noun: str) -> None:
    writer.show((group, "state"), (ROW_STATES[row.state], {}))
    for context, virtual in enumerate(row.virtual_rows):
        writer.show((group, f"context {context}"), _virtual_row(virtual, noun) if virtual else None)
    gained = len(row.path) - cols
    loan = "borrows" if gained > 0 else "lends", {"pes": abs(gained)}
    writer.show((group, "loan"), loan if gained else None)
    step = (row.loan.action.replace("_", " "), {"neighbour": row.loan.neighbour}) if row.loan else None
    writer.show((group, "steps of the loan"), step)
    writer.count((group, "virtual rows waiting"), row.backlog)
    writer.count((group, "busy PEs"), sum(pe.merge is not None for pe in row.path))
    writer.count((group, "far elements waiting"), len(row.scratchpad.far))
    writer.count((group, "straight to the banks"), sum(bank.direct for bank in row.scratchpad.banks))
    writer.count((group, "scratchpad entries"), sum(row.scratchpad.stored))


def write_trace(path: Path, replay: Replay, frames: Iterable[Frame]) -> None:
    config = replay.config
    noun = row_noun(replay.image.operands.transposed)
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        writer = _Writer(file)
        for frame in frames:
            writer.cycle = frame.cycle
            writer.count(("SelectA", "segments in the window"), len(frame.window))
            writer.show(("SelectA", "limited by"), (LIMITS[frame.limit], {}))
            sent = [_multicast(segment) for segment in frame.window if segment.sent]
            writer.count(("SelectA", "PE rows served"), sum(len(segment.sent) for segment in frame.window))
            for lane, multicast in itertools.zip_longest(range(config.multicast.width), sent):
                writer.show(("SelectA", f"lane {lane}"), multicast, anew=True)
            for track, counter in _COUNTERS.items():
                writer.count(track, frame.counts[counter])
            for r, row in enumerate(frame.rows):
                _write_row(writer, f"PE row {r}", row, config.array.cols, noun)
        writer.cycle += 1
        writer.close()
