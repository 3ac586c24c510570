"""The vector multicast network hands each selected PE row its A value and its lane's segment of B."""

from collections.abc import Callable

from segfold.arch.transactions import Delivery, Selection
from segfold.fl.component import FunctionalComponent


class MulticastFL(FunctionalComponent):
    name = "multicast"

    delivery: Callable[[int, Delivery], None]

    def selection(s, selection: Selection) -> None:
        for a, last, b in selection.lanes:
            for row, value in a.items():
                s.delivery(row, Delivery(row in last, value, b))
