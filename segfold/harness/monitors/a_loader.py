"""The contract of the A loader."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

from segfold.arch import layout
from segfold.arch.transactions import AElement, AllRetired, Job, Line, LineRequest, Retired, Scope, Ticket
from segfold.config.schema import Config
from segfold.harness.monitors.monitor import Monitor, Place, Reads


@dataclass
class _Lane:
    """One PE row's three streams. Each may run ahead of the others."""

    tickets: deque[tuple[Ticket, Place]] = field(default_factory=deque)
    scopes: deque[tuple[Scope, Place]] = field(default_factory=deque)
    elements: deque[tuple[AElement, Place]] = field(default_factory=deque)
    ticket: Ticket | None = None
    """That of the virtual row whose elements are being counted off."""
    left: int = 0
    sent: list[tuple[int, int]] = field(default_factory=list)

    @property
    def is_idle(self) -> bool:
        return not (self.ticket or self.tickets or self.scopes or self.elements)


@dataclass
class _Progress:
    job: Job
    dealt: dict[int, set[int]]
    """The rows that have had a first pass, by their panel's `k_offset`."""
    reruns: dict[Ticket, int] = field(default_factory=dict)
    """Asked for and not yet dealt, with their first columns."""
    in_flight: int = 0
    c_full: bool = False


class ALoaderMonitor(Monitor):
    component = "a_loader"
    rules: ClassVar = {
        "ticket": "A ticket names a row of A that is not empty, with the pointers that were read for it in "
        "this job, and the `k_offset` of a panel.",
        "once": "A row has one pass from column 0 in each panel, and one more for each `retired` with "
        "`again`, whose scope has that `first_col`. A PE row's tickets and scopes pair up in order.",
        "elements": "For each ticket in turn, its PE row gets that row's elements in any order, with "
        "`k_offset` added to each column. Only the final one is `last`.",
        "all_retired": "It sends `all_retired` once for each job, when every pass has been retired and, "
        "unless C's buffer is full, none is left to deal.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._reads, self._lanes = Reads(), [_Lane() for _ in self.pe_rows]
        self._columns = 1 << config.array.column_bits
        # It may take a job while the `all_retired` of the one before is still in its queue.
        self._jobs: deque[_Progress] = deque()

    def on_load_job(self, job: Job, at: Place) -> None:
        self._reads.forget()
        offsets = (panel * job.b_rows % self._columns for panel in range(job.panels))
        self._jobs.append(_Progress(job, {offset: set() for offset in offsets}))

    def on_a_request(self, request: LineRequest, at: Place) -> None:
        self._reads.asked.append(request.line)

    def on_a_response(self, line: Line, at: Place) -> None:
        self._reads.answer(line.words)

    def _pointers(self, job: Job, row: int) -> tuple[int, int] | None:
        start, stop = (self._reads.word(job.a_pointers, i, self.config.line_words) for i in (row, row + 1))
        if start is None or stop is None:
            return None
        return start & layout.ELEMENT_ADDRESS_MASK, stop & layout.ELEMENT_ADDRESS_MASK

    def on_ticket(self, ticket: Ticket, at: Place) -> None:
        if not self._jobs:
            raise self.broken("ticket", at, f"it sent {ticket}, and has no job")
        progress = self._jobs[0]
        if ticket.row >= progress.job.a_rows or ticket.k_offset not in progress.dealt:
            raise self.broken("ticket", at, f"it sent {ticket} in {progress.job}")
        pointers = self._pointers(progress.job, ticket.row)
        if pointers != (ticket.start, ticket.stop) or ticket.start == ticket.stop:
            raise self.broken("ticket", at, f"it sent {ticket}, and the pointers are {pointers or 'unread'}")
        progress.in_flight += 1
        self._lanes[at.row].tickets.append((ticket, at))
        self._match(self._lanes[at.row])

    def on_scope(self, scope: Scope, at: Place) -> None:
        self._lanes[at.row].scopes.append((scope, at))
        self._match(self._lanes[at.row])

    def on_a_element(self, element: AElement, at: Place) -> None:
        self._lanes[at.row].elements.append((element, at))
        self._match(self._lanes[at.row])

    def _match(self, lane: _Lane) -> None:
        while True:
            if lane.ticket and lane.elements:
                self._count_off(lane, lane.ticket, *lane.elements.popleft())
            elif not lane.ticket and lane.tickets and lane.scopes:
                self._begin(lane)
            else:
                return

    def _begin(self, lane: _Lane) -> None:
        (ticket, ticket_at), (scope, scope_at) = lane.tickets.popleft(), lane.scopes.popleft()
        progress = self._jobs[0]
        dealt = progress.dealt[ticket.k_offset]
        if ticket.row in dealt and ticket not in progress.reruns:
            raise self.broken("once", ticket_at, f"it sent {ticket} again, and no rerun was asked for")
        if scope.first_col != (first_col := progress.reruns.pop(ticket, 0)):
            raise self.broken("once", scope_at, f"it sent {scope} for {ticket}, due from column {first_col}")
        dealt.add(ticket.row)
        lane.ticket, lane.left, lane.sent = ticket, ticket.stop - ticket.start, []

    def _count_off(self, lane: _Lane, ticket: Ticket, element: AElement, at: Place) -> None:
        lane.left -= 1
        lane.sent.append(((element.k - ticket.k_offset) % self._columns, element.a))
        if element.last != (lane.left == 0):
            raise self.broken("elements", at, f"it sent {element} with {lane.left} more due for {ticket}")
        if lane.left:
            return
        lane.ticket = None
        row = self._reads.elements(self._jobs[0].job.a_elements, ticket.start, ticket.stop, self.config)
        if row is None:
            raise self.broken("elements", at, f"it sent the elements of {ticket} without having read them")
        if lane.sent != (due := list(zip(*row, strict=True))) and (lost := Counter(due) - Counter(lane.sent)):
            wrong = Counter(lane.sent) - Counter(due)
            what = f"for {ticket} it sent the (column, a) {list(wrong)[:4]} in place of {list(lost)[:4]}"
            raise self.broken("elements", at, what)

    def on_retired(self, retired: Retired, at: Place) -> None:
        if self._jobs:
            progress = self._jobs[0]
            progress.in_flight -= retired.ended + retired.again
            progress.c_full |= bool(retired.c_full)
            if retired.again:
                progress.reruns[retired.ticket] = retired.first_col

    def _undealt(self, progress: _Progress) -> Iterator[str]:
        if progress.c_full:
            return
        for ticket, first_col in progress.reruns.items():
            yield f"the rerun of {ticket} from column {first_col}"
        for k_offset, dealt in progress.dealt.items():
            for row in range(progress.job.a_rows):
                if row in dealt:
                    continue
                if (pointers := self._pointers(progress.job, row)) is None:
                    yield f"a read of the pointers of row {row}"
                elif pointers[0] != pointers[1]:
                    yield f"a pass over row {row} with k_offset {k_offset}"

    def on_all_retired(self, message: AllRetired, at: Place) -> None:
        if not self._jobs:
            raise self.broken("all_retired", at, "it has no job")
        progress = self._jobs.popleft()
        if progress.in_flight:
            raise self.broken("all_retired", at, f"{progress.in_flight} passes have not been retired")
        if debt := next(self._unfinished(), None) or next(self._undealt(progress), None):
            raise self.broken("all_retired", at, f"it still owes {debt}")

    def _unfinished(self) -> Iterator[str]:
        for row, lane in enumerate(self._lanes):
            if lane.ticket:
                yield f"PE row {row} {lane.left} more elements of {lane.ticket}"
            elif not lane.is_idle:
                yield f"PE row {row} a {'scope' if lane.tickets else 'ticket'} for its next virtual row"

    def owed(self) -> Iterator[str]:
        if self._reads.asked:
            return
        yield from (unfinished := list(self._unfinished()))
        # It may wait for the passes in flight before it deals more.
        if self._jobs and not self._jobs[0].in_flight and not unfinished:
            yield next(self._undealt(self._jobs[0]), "all_retired")
