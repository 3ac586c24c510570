"""The contract of the pointer buffer."""

from collections import deque
from collections.abc import Iterator
from typing import ClassVar

from segfold.arch import layout
from segfold.arch.transactions import AElement, BRow, Burst, BurstRequest, CachedBurst, Gather, Job
from segfold.config.schema import Config
from segfold.harness.monitors.monitor import Monitor, Place, Reads


class BPointersMonitor(Monitor):
    component = "b_pointers"
    rules: ClassVar = {
        "asked": "Each `b_row` answers an `a_element` of its PE row, in their order. An element may go "
        "unanswered only if its row of B is empty and it is not `last`.",
        "fresh": "It answers only from pointers that it has read since the latest job came.",
        "row": "An answer has its element's `a` and `last`, and the addresses at which row `k` of B starts "
        "and stops. An empty row may have any `a`, and start anywhere.",
        "lane": "Each burst of a gather is on the lane of its address modulo the lanes.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._reads = Reads()
        self._lanes = [Reads(self._reads.words) for _ in range(config.pointer_lanes)]
        self._elements: list[deque[AElement]] = [deque() for _ in self.pe_rows]
        self._first_burst = self._first_element = 0

    def on_pointer_job(self, job: Job, at: Place) -> None:
        for elements in self._elements:
            self._skip_empty(elements)
        for reads in (self._reads, *self._lanes):
            reads.forget()
        self._first_burst = job.b_pointers * self.config.line_words // layout.BURST_WORDS
        self._first_element = job.b_elements * self.config.line_elements

    def on_a_element(self, element: AElement, at: Place) -> None:
        self._elements[at.row].append(element)

    def on_pointer_request(self, request: BurstRequest, at: Place) -> None:
        self._reads.asked.append(request.burst)

    def on_pointer_response(self, burst: Burst, at: Place) -> None:
        self._reads.answer(burst.words)

    def on_gather_request(self, gather: Gather, at: Place) -> None:
        for lane, burst in gather.bursts.items():
            if lane != burst % len(self._lanes):
                raise self.broken("lane", at, f"it asked for burst {burst} on lane {lane}")
            self._lanes[lane].asked.append(burst)

    def on_gather_response(self, burst: CachedBurst, at: Place) -> None:
        self._lanes[at.row].answer(burst.words)

    def _span(self, k: int) -> tuple[int, int] | None:
        """The start and the length of a row of B, if its pointers have been read."""
        first, second = (self._reads.word(self._first_burst, i, layout.BURST_WORDS) for i in (k, k + 1))
        if first is None or second is None:
            return None
        mask = layout.ELEMENT_ADDRESS_MASK
        return (self._first_element + first) & mask, (second - first) & mask

    def _needs_answer(self, element: AElement) -> bool:
        return bool(element.last) or (span := self._span(element.k)) is None or span[1] > 0

    def _skip_empty(self, elements: deque[AElement]) -> None:
        while elements and not self._needs_answer(elements[0]):
            elements.popleft()

    def on_b_row(self, answer: BRow, at: Place) -> None:
        elements, length = self._elements[at.row], answer.stop - answer.start
        if length or answer.last:
            self._skip_empty(elements)
        if not elements:
            raise self.broken("asked", at, f"it sent {answer}, and no element waits")
        element = elements.popleft()
        if (span := self._span(element.k)) is None:
            raise self.broken("fresh", at, f"it sent {answer} without having read the pointers of {element}")
        start, due_length = span
        is_right = (length - due_length) % (1 << self.config.stop_bits) == 0 and answer.last == element.last
        if not is_right or (length and (answer.start, answer.a) != (start, element.a)):
            where = f"starts at {start} and stops at {start + due_length}"
            raise self.broken("row", at, f"it sent {answer} for {element}, whose row of B {where}")

    def owed(self) -> Iterator[str]:
        is_waiting = any(reads.asked for reads in (self._reads, *self._lanes))
        for row, elements in enumerate(self._elements):
            if not is_waiting and (element := next(filter(self._needs_answer, elements), None)):
                yield f"PE row {row} the row of B for {element}"
