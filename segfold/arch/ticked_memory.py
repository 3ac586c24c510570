"""The interface of a memory simulator that is ticked, and says later which requests are done."""

import functools
from collections.abc import Iterable
from typing import ClassVar, Literal, NamedTuple

from segfold.arch.layout import BURST_BYTES
from segfold.arch.memory_model import MAX_LATENCY, WRITE_C, MemoryTiming, operand_of
from segfold.errors import ComponentError

_REQUEST_BYTES = tuple(BURST_BYTES << doubling for doubling in range(4))


class Request(NamedTuple):
    """One read or write. The data stays in the memory image."""

    address: int
    size: int
    """In bytes, at most `request_bytes`. It crosses no multiple of those."""
    operand: Literal["a", "b", "c"]
    cycle: int
    """The ticks so far."""
    is_write: bool
    number: int
    """Counts the requests that were accepted before it."""


class TickedMemory(MemoryTiming):
    """Subclass it, and pass the class as the component `dram` to stand in for HBM2."""

    request_bytes: ClassVar[int] = BURST_BYTES
    """A longer access comes as several requests."""
    patience: ClassVar[int] = MAX_LATENCY // 10
    """A run fails after this many cycles in which the memory has work, and finishes none."""

    def offer(self, request: Request) -> bool:
        """Whether it takes the request. One that is refused comes again in the next cycle."""
        raise NotImplementedError(f"{type(self).__name__} needs a method `offer`")

    def tick(self) -> Iterable[Request] | None:
        """Run one cycle, and return the requests that it finished, writes too, in any order."""
        raise NotImplementedError(f"{type(self).__name__} needs a method `tick`")

    @functools.cached_property
    def _segfold_books(self) -> "_Books":
        return _Books(self)

    def _segfold_port(self) -> "_Books":
        return self._segfold_books


class _Books:
    """What the DRAM controller calls, with integers. It holds the memory to its rules."""

    def __init__(self, memory: TickedMemory) -> None:
        self._memory, self._name = memory, type(memory).__name__
        if memory.request_bytes not in _REQUEST_BYTES:
            raise ComponentError(
                f"{self._name}.request_bytes is {memory.request_bytes!r}, but must be one of {_REQUEST_BYTES}"
            )
        self.request_bursts = int(memory.request_bytes) // BURST_BYTES
        self.longest_latency = 0
        """Of the spells in which the memory had work, and finished none."""
        self._cycle = self._accepted = self._quiet = 0
        self._tags: dict[Request, int] = {}
        self._refused: Request | None = None
        self._done: list[tuple[int, int]] = []

    def offer(self, kind: int, address: int, size: int, tag: int) -> bool:
        request = Request(address, size, operand_of(kind), self._cycle, kind == WRITE_C, self._accepted)
        taken = self._memory.offer(request)
        if taken not in (True, False):
            raise ComponentError(f"{self._name}.offer returned {taken!r:.60}, but must say True or False")
        if taken:
            self._tags[request] = tag
            self._accepted += 1
        else:
            self._refused = request
        return bool(taken)

    def tick(self) -> int:
        """Returns how many requests are done. `next_tag` and `take_bursts` then give each."""
        self._cycle += 1
        for request in self._memory.tick() or ():
            if not isinstance(request, Request) or request not in self._tags:
                raise ComponentError(
                    f"{self._name}.tick returned {request!r:.160}, which is no request that it holds. "
                    "It must return each request that it took, once"
                )
            self._done.append((self._tags.pop(request), request.size // BURST_BYTES))
        self._watch()
        return len(self._done)

    def _watch(self) -> None:
        self._quiet = 0 if self._done or not (self._tags or self._refused) else self._quiet + 1
        self.longest_latency = max(self.longest_latency, self._quiet)
        if self._quiet > self._memory.patience:
            fault = f"holds {next(iter(self._tags))}" if self._tags else f"refuses {self._refused}"
            raise ComponentError(
                f"{self._name} has finished nothing for {self._memory.patience:,} cycles, its `patience`, "
                f"and still {fault}. `tick` must return every request, writes too"
            )
        self._refused = None

    def next_tag(self) -> int:
        return self._done[-1][0]

    def take_bursts(self) -> int:
        return self._done.pop()[1]
