"""The off-chip memory, untimed: lines are read and written at once, and their bytes are counted."""

from collections.abc import Callable
from typing import Any

from segfold.arch.counters import counter_names
from segfold.arch.layout import BURST_BYTES, BURST_WORDS
from segfold.arch.memory_model import OPERANDS, READ_A, READ_B, WRITE_C, MemoryModel, MemoryTiming
from segfold.arch.transactions import Burst, BurstRequest, Line, LineRequest, LineWrite
from segfold.fl.component import FunctionalComponent


class DramFL(FunctionalComponent):
    """`DramFL(config, memory, model=None)`. `memory` is the image, one row of words per line, and gets C.

    A MemoryModel sees every access that is charged. Nothing waits for the latency that it returns.
    A TickedMemory needs a clock, and sees nothing.
    """

    name = "dram"

    a_response: Callable[[Line], None]
    pointer_response: Callable[[Burst], None]
    b_response: Callable[[Line], None]

    def begin(s, memory: Any = None, model: MemoryTiming | None = None, *extra: Any) -> None:
        s.memory, s.bursts, s.model = memory, memory.reshape(-1, BURST_WORDS), model
        s.totals = dict.fromkeys(counter_names(s.name), 0)
        s.line_bytes = line = s.config.cache.line
        is_full = s.config.dram.accounting == "full"
        s.line_cost = (line, line, line) if is_full else (0, max(BURST_BYTES, line // 2), 0)
        s.burst_cost = BURST_BYTES if is_full else 0

    def a_request(s, request: LineRequest) -> None:
        s.a_response(Line(s.access(READ_A, request.line).tolist()))

    def pointer_request(s, request: BurstRequest) -> None:
        s.charge(READ_B, request.burst * BURST_BYTES, s.burst_cost)
        s.pointer_response(Burst(s.bursts[request.burst % len(s.bursts)].tolist()))

    def b_request(s, request: LineRequest) -> None:
        s.b_response(Line(s.access(READ_B, request.line).tolist()))

    def c_write(s, port: int, write: LineWrite) -> None:
        words = s.access(WRITE_C, write.line)
        words[:] = 0
        words[: len(write.words)] = write.words

    def access(s, operand: int, line: int) -> Any:
        """Charge for a line, and return its words. Like real memory, the image wraps around."""
        s.charge(operand, line * s.line_bytes, s.line_cost[operand])
        return s.memory[line % len(s.memory)]

    def charge(s, operand: int, address: int, size: int) -> None:
        s.totals[f"{OPERANDS[operand]}_bytes"] += size
        if isinstance(s.model, MemoryModel) and size:
            s.model.serve(operand, address, size, 0)

    def counts(s) -> dict[str, int]:
        return s.totals | super().counts()
