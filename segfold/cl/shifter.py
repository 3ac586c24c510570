"""The row shifter places the elements of a segment at consecutive positions of a virtual row."""

from segfold.native.compiled import logic


@logic
def first_beyond(start: int, skipped: int, count: int, length: int) -> int:
    """The first element that lies past the end of a path, if element `skipped` is placed at `start`."""
    return min(count, skipped + max(0, length - start))
