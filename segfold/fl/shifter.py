"""The row shifter places the elements of a segment at consecutive positions of a virtual row."""

from collections.abc import Iterator
from typing import Any

from segfold.arch.unit_messages import ShifterRequest, ShifterResponse
from segfold.fl.unit import FunctionalUnit


class ShifterFL(FunctionalUnit):
    request, response = ShifterRequest, ShifterResponse

    def respond(s, request: Any) -> Iterator[dict[str, Any]]:
        skipped = int(request.skipped)
        start = int(request.start)
        # Elements that would lie past the end of the path get no position.
        positions = range(start, min(start + int(request.count) - skipped, int(request.length)))
        before, lanes = [0] * positions.start, (1 << len(positions)) - 1
        yield {
            "placed": lanes << skipped,
            "valid": lanes << positions.start,
            "col": before + request.col[skipped:],
            "value": before + request.value[skipped:],
        }
