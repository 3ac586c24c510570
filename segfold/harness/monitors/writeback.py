"""The contract of the writeback unit."""

from array import array
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, MutableSequence, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from segfold.arch import layout
from segfold.arch.transactions import AllRetired, Beat, Done, Job, LineWrite, Piece, Retired, Ticket
from segfold.config.schema import Config
from segfold.errors import ContractError
from segfold.harness.monitors.monitor import Monitor, Place, numbers
from segfold.host.image import c_buffer_lines

Rows = dict[int, MutableSequence[int]]
"""For each row of C, the words of its entries."""


def _no_rows() -> Rows:
    return defaultdict(lambda: array("I"))


def _entries(words: Sequence[int]) -> Counter[tuple[int, int]]:
    return Counter(zip(words[::2], words[1::2], strict=True))


@dataclass
class _Lane:
    """One PE row's three streams. Each may run ahead of the others."""

    tickets: deque[Ticket] = field(default_factory=deque)
    pieces: deque[Piece] = field(default_factory=deque)
    filling: deque[tuple[int, int]] = field(default_factory=deque)
    """The row of C and the words of each piece whose entries have not all come."""
    words: list[int] = field(default_factory=list)


@dataclass
class _Intake:
    """What it has been given since it last finished."""

    rows: Rows = field(default_factory=_no_rows)
    entries: int = 0
    pieces: int = 0
    unretired: int = 0
    ending: int = 0
    """Those of the unretired pieces that need no other pass."""
    reruns: Counter[tuple[Ticket, int]] = field(default_factory=Counter)
    c_full: bool = False


@dataclass
class _Buffer:
    """C's buffer in one job. Only the status at the end says which lines are the table, so all are kept."""

    job: Job
    lines: dict[int, Sequence[int]] = field(default_factory=dict)
    end: tuple[Done, Place, Rows] | None = None


class WritebackMonitor(Monitor):
    component = "writeback"
    rules: ClassVar = {
        "retired": "Each piece is retired once, after it and its ticket were taken: with `again`, its ticket "
        "and its `next_col` if it has `again`, and otherwise in `ended`. From `c_full` on, any may end.",
        "bounds": "It writes only within the job's buffer, and the `c_lines` and `table_lines` that it "
        "reports fit that buffer together.",
        "finished": "It sends `finished` once for each job, after `all_retired`.",
        "full": "It finishes with `c_full` if it has retired a piece with `c_full`, and only if the buffer "
        "is smaller than the host's bound for the pieces that it was given.",
        "table": "Once `finished` and the writes behind it have left, the table's lines are written, and "
        "list each entry once, under its ticket's row and within `c_lines`. With `c_full` some may be "
        "missing.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._lanes, self._intake = [_Lane() for _ in self.pe_rows], _Intake()
        # It may take a job while the `finished` of the one before is still in its queue.
        self._unfinished: deque[_Buffer] = deque()
        self._latest: _Buffer | None = None
        self._may_finish = 0

    def on_store_job(self, job: Job, at: Place) -> None:
        if error := self._table_error():
            raise error
        self._latest = _Buffer(job)
        self._unfinished.append(self._latest)

    def on_ticket(self, ticket: Ticket, at: Place) -> None:
        self._lanes[at.row].tickets.append(ticket)
        self._match(self._lanes[at.row])

    def on_piece(self, piece: Piece, at: Place) -> None:
        self._lanes[at.row].pieces.append(piece)
        self._match(self._lanes[at.row])

    def on_beat(self, beat: Beat, at: Place) -> None:
        lane = self._lanes[at.row]
        for entry in zip(numbers(beat.cols), numbers(beat.values), strict=True):
            lane.words += entry
        self._match(lane)

    def _match(self, lane: _Lane) -> None:
        intake = self._intake
        while lane.tickets and lane.pieces:
            ticket, piece = lane.tickets.popleft(), lane.pieces.popleft()
            intake.unretired += 1
            if piece.again:
                intake.reruns[ticket, piece.next_col] += 1
            else:
                intake.ending += 1
            if piece.length:
                intake.pieces += 1
                intake.entries += piece.length
                lane.filling.append((ticket.row, piece.length * layout.ELEMENT_WORDS))
        while lane.filling and len(lane.words) >= lane.filling[0][1]:
            row, length = lane.filling.popleft()
            intake.rows[row].extend(lane.words[:length])
            del lane.words[:length]

    def on_retired(self, retired: Retired, at: Place) -> None:
        intake, rerun = self._intake, (retired.ticket, retired.first_col)
        intake.c_full |= bool(retired.c_full)
        if retired.again:
            if rerun not in intake.reruns:
                raise self.broken("retired", at, f"it sent {retired}, and no piece asks for that pass")
            intake.unretired -= 1
            intake.reruns[rerun] -= 1
            if not intake.reruns[rerun]:
                del intake.reruns[rerun]
        if retired.ended > (may_end := intake.unretired if intake.c_full else intake.ending):
            raise self.broken("retired", at, f"it ended {retired.ended} virtual rows, and {may_end} may end")
        intake.unretired -= retired.ended
        intake.ending -= retired.ended

    def on_c_write(self, write: LineWrite, at: Place) -> None:
        buffer, size = self._latest, self.config.line_words
        if buffer is None:
            raise self.broken("bounds", at, f"it wrote line {write.line}, and has no job")
        job, words = buffer.job, numbers(write.words)
        if not 0 <= write.line - job.c_base < job.c_lines or len(words) > size:
            lines = f"the buffer is the {job.c_lines} lines from {job.c_base} on"
            raise self.broken("bounds", at, f"it wrote {len(words)} words to line {write.line}, and {lines}")
        buffer.lines[write.line - job.c_base] = array("I", words + [0] * (size - len(words)))

    def on_all_retired(self, message: AllRetired, at: Place) -> None:
        self._may_finish += 1

    def on_finished(self, done: Done, at: Place) -> None:
        if not (self._unfinished and self._may_finish):
            lacks = "all_retired" if self._unfinished else "a job"
            raise self.broken("finished", at, f"it sent {done} without {lacks}")
        self._may_finish -= 1
        buffer, intake, self._intake = self._unfinished.popleft(), self._intake, _Intake()
        capacity = buffer.job.c_lines
        if done.c_lines + done.table_lines > capacity:
            raise self.broken("bounds", at, f"it sent {done} for a buffer of {capacity} lines")
        if intake.c_full and not done.c_full:
            raise self.broken(
                "full", at, f"it sent {done}, and has told the A loader that the buffer is full"
            )
        if done.c_full and capacity >= (bound := c_buffer_lines(intake.entries, intake.pieces, self.config)):
            raise self.broken("full", at, f"it sent {done}, and {bound} of the {capacity} lines are enough")
        if any(lane.filling for lane in self._lanes) and not done.c_full:
            raise self.broken("table", at, f"it sent {done} before it had taken every entry")
        buffer.end = done, at, intake.rows

    def _table_error(self) -> ContractError | None:
        """Writes may follow `finished`, so this is asked only by the next job and at the end of a run."""
        if not (self._latest and self._latest.end):
            return None
        done, at, given = self._latest.end
        fault = next(self._table_faults(self._latest, done, given), None)
        return self.broken("table", at, fault) if fault else None

    def _table_faults(self, buffer: _Buffer, done: Done, given: Rows) -> Iterator[str]:
        listed, size = _no_rows(), self.config.line_words
        for line in range(buffer.job.c_lines - done.table_lines, buffer.job.c_lines):
            if line not in buffer.lines:
                yield f"line {line} of the buffer is in the table, and was not written"
                return
            for at in range(0, size - layout.TABLE_WORDS + 1, layout.TABLE_WORDS):
                row, start, length = buffer.lines[line][at : at + layout.TABLE_WORDS]
                first, stop = start * layout.ELEMENT_WORDS, (start + length) * layout.ELEMENT_WORDS
                while first < stop:
                    number, place = divmod(first, size)
                    if number >= done.c_lines or number not in buffer.lines:
                        yield f"row {row} is listed in line {number}, which is unwritten or not in {done}"
                        return
                    listed[row].extend(buffer.lines[number][place : place + stop - first])
                    first += size - place
        for row in sorted(listed.keys() | given.keys()):
            if listed[row] != given[row]:
                found, due = _entries(listed[row]), _entries(given[row])
                if wrong := found - due:
                    yield f"row {row} lists the (column, value) {list(wrong)[:4]}, which it was not given"
                if (lost := due - found) and not done.c_full:
                    yield f"row {row} lacks the (column, value) {list(lost)[:4]}"

    def owed(self) -> Iterator[str]:
        if self._unfinished and self._intake.unretired and not any(lane.filling for lane in self._lanes):
            yield f"the retirement of {self._intake.unretired} pieces"
        if self._unfinished and self._may_finish and not any(lane.filling for lane in self._lanes):
            yield "finished"
        if error := self._table_error():
            yield f"a whole C: {error}"
