"""The A loader reads A in CSR, and deals its rows to the PE rows in turn, or in tiles."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from itertools import groupby, pairwise
from typing import Any

from segfold.arch import layout, sizes
from segfold.arch.transactions import (
    IN_TILES,
    TILE_BITS,
    TILE_STEP,
    AElement,
    AllRetired,
    Job,
    Line,
    LineRequest,
    Retired,
    Scope,
    Ticket,
)
from segfold.fl.component import FunctionalComponent


class ALoaderFL(FunctionalComponent):
    name = "a_loader"

    a_request: Callable[[LineRequest], None]
    a_element: Callable[[int, AElement], None]
    scope: Callable[[int, Scope], None]
    ticket: Callable[[int, Ticket], None]
    all_retired: Callable[[AllRetired], None]

    def begin(s, *extra: Any) -> None:
        s.jobs: deque[Job] = deque()
        s.reruns: deque[Retired] = deque()
        s.arrived: list[int] = []
        s.in_flight = s.turn = s.tile = 0
        s.latest_tile = 1
        s.process = s.run_jobs()

    def load_job(s, job: Job) -> None:
        s.jobs.append(job)

    def a_response(s, line: Line) -> None:
        s.arrived += line.words

    def retired(s, retired: Retired) -> None:
        s.in_flight -= retired.ended
        s.c_full |= retired.c_full
        if retired.again:
            s.reruns.append(retired)

    def work(s) -> None:
        next(s.process)

    def run_jobs(s) -> Iterator[None]:
        """Each `yield` waits for the other components."""
        while True:
            while not s.jobs:
                yield
            s.job, s.c_full = s.jobs.popleft(), False
            words = yield from s.read(s.job.a_pointers, 0, s.job.a_rows + 1)
            pointers = [word & layout.ELEMENT_ADDRESS_MASK for word in words]
            s.first, stop = pointers[0], pointers[-1]
            words = yield from s.read(
                s.job.a_elements, s.first * layout.ELEMENT_WORDS, stop * layout.ELEMENT_WORDS
            )
            s.ks, s.values = words[0::2], words[1::2]
            for together in s.tickets(pointers):
                yield from s.wait_until_fewer_than(sizes.ROWS_IN_FLIGHT + 1 - len(together))
                if s.c_full:
                    break
                s.in_flight += len(together)
                s.deal_new(together)
            yield from s.wait_until_fewer_than(1)
            s.all_retired(AllRetired())

    def read(s, base: int, start: int, stop: int) -> Generator[None, None, list[int]]:
        """The words `start` to `stop` of the array that begins in line `base`."""
        line_words = s.config.line_words
        lines = range(start // line_words, -(-stop // line_words)) if start < stop else ()
        s.arrived = []
        for line in lines:
            s.a_request(LineRequest(base + line))
        while len(s.arrived) < len(lines) * line_words:
            yield
        return s.arrived[start % line_words :][: stop - start]

    def wait_until_fewer_than(s, rows: int) -> Iterator[None]:
        """Meanwhile, deal the rows that need another pass."""
        while s.in_flight >= rows:
            while s.reruns:
                rerun = s.reruns.popleft()
                s.deal(rerun.ticket, rerun.first_col)
            yield

    def is_long(s, length: int) -> bool:
        return bool(0 < s.job.long_row <= length)

    def tickets(s, pointers: list[int]) -> Iterator[list[Ticket]]:
        """For each panel of B, the rows of A that are not empty: by tiles, or singly and long ones first."""
        rows = [(row, start, stop) for row, (start, stop) in enumerate(pairwise(pointers)) if start < stop]
        rows.sort(key=lambda row: not s.is_long(row[2] - row[1]))
        height = s.config.array.rows if s.job.long_row == IN_TILES else 1
        for panel in range(s.job.panels):
            k_offset = panel * s.job.b_rows % (1 << s.config.array.column_bits)
            for _, tile in groupby(rows, lambda row: row[0] // height):
                yield [Ticket(row, start, stop, k_offset) for row, start, stop in tile]

    def deal_new(s, tickets: list[Ticket]) -> None:
        if s.job.long_row == IN_TILES:
            s.tile = s.latest_tile = (s.latest_tile + TILE_STEP) % (1 << TILE_BITS)
        else:
            s.tile = 0
        for ticket in tickets:
            if s.tile:
                s.turn = ticket.row % s.config.array.rows
            s.deal(ticket, first_col=0)

    def deal(s, ticket: Ticket, first_col: int) -> None:
        """Send one pass over a row of A to the PE row whose turn it is."""
        array, length = s.config.array, ticket.stop - ticket.start
        is_large = s.job.panels == 1 and length >= sizes.large_row(array)
        pe_row, s.turn = s.turn, (s.turn + 1) % array.rows
        s.ticket(pe_row, ticket)
        s.scope(pe_row, Scope(first_col, whole=array.bank_half > 0 and (first_col > 0 or is_large)))
        urgent, values, columns = s.is_long(length), 1 << s.config.value_bits, 1 << array.column_bits
        places = range(ticket.start - s.first, ticket.stop - s.first)
        for at in places:
            k = (s.ks[at] + ticket.k_offset) % columns
            s.a_element(pe_row, AElement(at == places[-1], urgent, s.values[at] % values, k, tile=s.tile))
