"""The off-chip memory, untimed: lines are read and written at once, and their bytes are counted."""

from typing import Any

from segfold.arch.counters import counter_names
from segfold.arch.layout import BURST_BYTES, BURST_WORDS
from segfold.arch.messages import make
from segfold.fl.component import FunctionalComponent, Stream


class DramFL(FunctionalComponent):
    """`DramFL(config, memory)`. `memory` is the image, one row of words per line, and gets C."""

    name = "dram"

    def begin(s, *extra: Any) -> None:
        (s.memory,) = extra
        s.totals = dict.fromkeys(counter_names(s.name), 0)
        line: int = s.config.cache.line
        if s.config.dram.accounting == "full":
            s.line_cost = {"a_bytes": line, "b_bytes": line, "c_bytes": line}
            s.burst_cost = BURST_BYTES
        else:
            s.line_cost = {"a_bytes": 0, "b_bytes": max(BURST_BYTES, line // 2), "c_bytes": 0}
            s.burst_cost = 0

    def work(
        s,
        a_request: Stream,
        a_response: Stream,
        pointer_request: Stream,
        pointer_response: Stream,
        b_request: Stream,
        b_response: Stream,
        c_write: Stream,
    ) -> None:
        for request in a_request:
            a_response.put(make(s.messages.Line, words=s.access(request.line, "a_bytes").tolist()))
        for request in pointer_request:
            s.totals["b_bytes"] += s.burst_cost
            bursts = s.memory.reshape(-1, BURST_WORDS)
            words = bursts[int(request.burst) % len(bursts)]
            pointer_response.put(make(s.messages.Burst, words=words.tolist()))
        for request in b_request:
            b_response.put(make(s.messages.Line, words=s.access(request.line, "b_bytes").tolist()))
        for port in c_write.lanes:
            while port:
                write = port.popleft()
                s.access(write.line, "c_bytes")[:] = [int(word) for word in write.words]

    def access(s, line: Any, counter: str) -> Any:
        """Charge for a line, and return its words. Like real memory, the image wraps around."""
        s.totals[counter] += s.line_cost[counter]
        return s.memory[int(line) % len(s.memory)]

    def idle(s) -> bool:
        """Whether every accepted write has reached the image."""
        return len(s.streams["c_write"]) == 0

    def counts(s) -> dict[str, int]:
        return dict(s.totals)
