"""The A loader reads A in CSR, and deals its rows to the PE rows in turn."""

from collections import deque
from itertools import pairwise
from typing import Any

from segfold.arch import layout, sizes
from segfold.arch.messages import make
from segfold.fl.component import FunctionalComponent, Stream


class ALoaderFL(FunctionalComponent):
    name = "a_loader"

    def begin(s, *extra: Any) -> None:
        s.job: Any = None
        # Lines of DRAM by their number, and the reads still to be answered.
        s.lines: dict[int, list[int]] = {}
        s.reads: deque[int] = deque()
        # The job's pointers once they have arrived, and the tickets of the rows still to deal.
        s.pointers: list[int] = []
        s.new_rows: list[Any] = []
        s.in_flight = s.turn = 0

    def work(
        s,
        load_job: Stream,
        a_request: Stream,
        a_response: Stream,
        a_element: Stream,
        scope: Stream,
        ticket: Stream,
        retired: Stream,
        all_retired: Stream,
    ) -> None:
        for response in a_response:
            s.lines[s.reads.popleft()] = [int(word) for word in response.words]
        if s.reads:
            return
        if s.job is None:
            if load_job:
                s.job, s.pointers, s.lines = load_job.take(), [], {}
                s.read(a_request, s.job.a_pointers, 0, int(s.job.a_rows) + 1)
            return
        if not s.pointers:
            words = s.words(s.job.a_pointers, 0, int(s.job.a_rows) + 1)
            s.pointers = [word & layout.ELEMENT_ADDRESS_MASK for word in words]
            first, stop = s.pointers[0], s.pointers[-1]
            s.read(a_request, s.job.a_elements, first * layout.ELEMENT_WORDS, stop * layout.ELEMENT_WORDS)
            s.new_rows = s.tickets()
            return

        # Nothing waits for `retired`, so all rows are dealt before C's buffer can be found full.
        for row in s.new_rows:
            s.deal(row, 0, a_element, scope, ticket)
        s.in_flight += len(s.new_rows)
        s.new_rows = []
        for message in retired:
            s.in_flight -= int(message.ended)
            if message.again:
                s.deal(message.ticket, int(message.first_col), a_element, scope, ticket)
        if not s.in_flight:
            all_retired.put(s.messages.AllRetired(1))
            s.job = None

    def read(s, a_request: Stream, base: Any, start: int, stop: int) -> None:
        """Ask for the words `start` to `stop` of the array that begins in line `base`."""
        if start < stop:
            for line in range(start // s.config.line_words, (stop - 1) // s.config.line_words + 1):
                s.reads.append(int(base) + line)
                a_request.put(s.messages.LineRequest(s.reads[-1]))

    def words(s, base: Any, start: int, stop: int) -> list[int]:
        places = (divmod(at, s.config.line_words) for at in range(start, stop))
        return [s.lines[int(base) + line][place] for line, place in places]

    def is_long(s, length: int) -> bool:
        return 0 < int(s.job.long_row) <= length

    def tickets(s) -> list[Any]:
        """For each panel of B, every row of A that is not empty, and the long ones first."""
        rows = [(row, start, stop) for row, (start, stop) in enumerate(pairwise(s.pointers)) if start < stop]
        rows.sort(key=lambda row: not s.is_long(row[2] - row[1]))
        columns = 1 << s.config.array.column_bits
        return [
            s.messages.Ticket(row, start, stop, panel * int(s.job.b_rows) % columns)
            for panel in range(int(s.job.panels))
            for row, start, stop in rows
        ]

    def deal(s, row: Any, first_col: int, a_element: Stream, scope: Stream, ticket: Stream) -> None:
        """Send one pass over a row of A to the PE row whose turn it is."""
        array, start, stop = s.config.array, int(row.start), int(row.stop)
        is_large = s.job.panels == 1 and stop - start >= sizes.large_row(array)
        whole = array.bank_half > 0 and (first_col > 0 or bool(is_large))
        pe_row, s.turn = s.turn, (s.turn + 1) % array.rows
        ticket.lanes[pe_row].append(row)
        scope.lanes[pe_row].append(make(s.messages.Scope, first_col=first_col, whole=whole))
        for at in range(start, stop):
            k, a = s.words(s.job.a_elements, at * layout.ELEMENT_WORDS, (at + 1) * layout.ELEMENT_WORDS)
            element = make(
                s.messages.AElement,
                last=at == stop - 1,
                urgent=s.is_long(stop - start),
                a=a % (1 << s.config.value_bits),
                k=(k + int(row.k_offset)) % (1 << array.column_bits),
            )
            a_element.lanes[pe_row].append(element)
