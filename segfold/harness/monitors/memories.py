"""The contracts of the three components that answer reads in order: the coalescer, the cache and DRAM."""

from array import array
from collections import deque
from collections.abc import Iterator, Sequence
from typing import ClassVar

from segfold.arch import layout
from segfold.arch.transactions import (
    Burst,
    BurstRequest,
    CachedBurst,
    Elements,
    Gather,
    Job,
    Line,
    LineRequest,
    LineWrite,
    Slice,
)
from segfold.config.schema import Config
from segfold.harness.monitors.monitor import Monitor, Place, Reads, numbers, plain


class CoalescerMonitor(Monitor):
    component = "coalescer"
    rules: ClassVar = {
        "asked": "Each `slice_response` answers a `slice_request`, in their order.",
        "fresh": "It answers only from lines that it has read since the latest job came.",
        "data": "An answer holds the columns and values of its slice.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._reads, self._slices = Reads(), deque[Slice]()

    def on_coalescer_job(self, job: Job, at: Place) -> None:
        self._reads.forget()

    def on_slice_request(self, request: Slice, at: Place) -> None:
        self._slices.append(request)

    def on_line_request(self, request: LineRequest, at: Place) -> None:
        self._reads.asked.append(request.line)

    def on_line_response(self, line: Line, at: Place) -> None:
        self._reads.answer(line.words)

    def on_slice_response(self, elements: Elements, at: Place) -> None:
        if not self._slices:
            raise self.broken("asked", at, f"it sent {elements}, and no request waits")
        request = self._slices.popleft()
        due = self._reads.elements(0, request.start, request.start + request.length, self.config)
        if due is None:
            raise self.broken("fresh", at, f"it answered {request} without having read its lines")
        if plain(elements) != due:
            raise self.broken("data", at, f"it answered {request} with {elements}, and memory holds {due}")

    def owed(self) -> Iterator[str]:
        if self._slices and not self._reads.asked:
            yield f"answers to {len(self._slices)} slices, from {self._slices[0]} on"


class CacheMonitor(Monitor):
    component = "cache"
    rules: ClassVar = {
        "asked": "Each `line_response` answers a `line_request`, in their order. Each `gather_response` "
        "answers a burst that was asked for on its lane, in their order.",
        "fresh": "It answers only with lines that it has read since the latest job came.",
        "data": "An answer holds the words that DRAM gave for its line or burst.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._reads, self._lines = Reads(), deque[int]()
        self._bursts = [deque[int]() for _ in range(config.pointer_lanes)]

    def on_cache_job(self, job: Job, at: Place) -> None:
        self._reads.forget()

    def on_line_request(self, request: LineRequest, at: Place) -> None:
        self._lines.append(request.line)

    def on_b_request(self, request: LineRequest, at: Place) -> None:
        self._reads.asked.append(request.line)

    def on_b_response(self, line: Line, at: Place) -> None:
        self._reads.answer(line.words)

    def on_line_response(self, response: Line, at: Place) -> None:
        words = numbers(response.words)
        if not self._lines:
            raise self.broken("asked", at, f"it sent {words}, and no request waits")
        self._check(words, self._lines.popleft(), slice(None), at)

    def on_gather_request(self, gather: Gather, at: Place) -> None:
        for lane, burst in gather.bursts.items():
            self._bursts[lane].append(burst)

    def on_gather_response(self, response: CachedBurst, at: Place) -> None:
        words, asked = numbers(response.words), self._bursts[at.row]
        if not asked:
            raise self.broken("asked", at, f"it sent {words}, and no request waits")
        line, first = divmod(asked.popleft() * layout.BURST_WORDS, self.config.line_words)
        self._check(words, line, slice(first, first + layout.BURST_WORDS), at)

    def _check(self, words: list[int], line: int, part: slice, at: Place) -> None:
        if line not in self._reads.words:
            raise self.broken("fresh", at, f"it answered for line {line} without having read it")
        if words != (due := numbers(self._reads.words[line][part])):
            raise self.broken("data", at, f"it answered for line {line} with {words}, and DRAM gave {due}")

    def owed(self) -> Iterator[str]:
        if self._lines and not self._reads.asked:
            yield f"answers to {len(self._lines)} requests, from that for line {self._lines[0]} on"
        for lane, bursts in enumerate(self._bursts):
            if bursts and not self._reads.asked:
                yield f"{len(bursts)} bursts on lane {lane}, from burst {bursts[0]} on"


class DramMonitor(Monitor):
    """It does not see the image, so it can hold a read only to the reads before it."""

    component = "dram"
    rules: ClassVar = {
        "asked": "Each response answers a request of its own port, with a whole line or burst.",
        "steady": "Within a job, all reads of an address that has not been written give the same words.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._asked = {f"{port}_response": deque[int]() for port in ("a", "pointer", "b")}
        # By the number of words and their address.
        self._read: dict[tuple[int, int], Sequence[int]] = {}
        self._written: set[int] = set()

    def on_load_job(self, job: Job, at: Place) -> None:
        self._read.clear()
        self._written.clear()

    def on_a_request(self, request: LineRequest | BurstRequest, at: Place) -> None:
        self._asked[at.link.replace("request", "response")].append(request[0])

    def on_a_response(self, response: Line | Burst, at: Place) -> None:
        words, asked = numbers(response.words), self._asked[at.link]
        size = layout.BURST_WORDS if at.link == "pointer_response" else self.config.line_words
        if not asked:
            raise self.broken("asked", at, f"it sent {words}, and no request waits")
        if len(words) != size:
            raise self.broken("asked", at, f"it sent {len(words)} words for {size}")
        address = asked.popleft()
        if address * size // self.config.line_words not in self._written:
            before = numbers(self._read.setdefault((size, address), array("I", words)))
            if words != before:
                raise self.broken("steady", at, f"address {address} gave {words}, and before that {before}")

    on_pointer_request = on_b_request = on_a_request
    on_pointer_response = on_b_response = on_a_response

    def on_c_write(self, write: LineWrite, at: Place) -> None:
        self._written.add(write.line)

    def owed(self) -> Iterator[str]:
        return (f"{len(asked)} answers on {link}" for link, asked in self._asked.items() if asked)
