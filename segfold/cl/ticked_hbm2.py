"""Our HBM2 model behind the interface of a ticked memory."""

from collections import deque

from segfold.arch.ticked_memory import Request, TickedMemory
from segfold.config.schema import Config
from segfold.memory import hbm2
from segfold.native.compiled import Record, integers, logic, new_record, record
from segfold.native.stages import stage

_BURST = record(*integers("address", "is_write", "tag"))


@logic
def _offer(hbm: Record, burst: Record) -> bool:
    return hbm2.offer(hbm, burst.address, burst.is_write != 0, burst.tag)


@logic
def _tick(hbm: Record) -> bool:
    hbm2.tick(hbm)
    return bool(hbm.returned_count)


class TickedHbm2(TickedMemory):
    """The HBM2 that `config.dram` describes. Subclass it to watch, delay or reorder its requests."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        dram, self._hbm, self._burst = config.dram, new_record(hbm2.HBM2), new_record(_BURST)
        hbm2.configure(self._hbm, hbm2.stack(dram.channels, dram.refresh, dram.timing))
        self._offer, self._tick = stage(_offer, self._hbm, self._burst), stage(_tick, self._hbm)
        self._reads: dict[int, Request] = {}
        self._writes: deque[Request] = deque()

    def offer(self, request: Request) -> bool:
        burst = self._burst
        burst["address"], burst["is_write"], burst["tag"] = request.address, request.is_write, request.number
        if not self._offer():
            return False
        if request.is_write:
            self._writes.append(request)
        else:
            self._reads[request.number] = request
        return True

    def tick(self) -> list[Request]:
        hbm = self._hbm
        tags = hbm["returned"][: hbm["returned_count"]].tolist() if self._tick() else ()
        done = [self._reads.pop(tag) for tag in tags]
        # The model only counts its writes, and nothing waits for a particular one.
        written = len(self._reads) + len(self._writes) - int(hbm["in_flight"])
        return done + [self._writes.popleft() for _ in range(written)]
