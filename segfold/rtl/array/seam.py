"""The wires between neighbouring PE rows."""

from typing import Any

from pymtl3 import InPort, Interface, OutPort

from segfold.rtl.array.row_shape import RowShape

SEAM_ENDS = ("seam", "above", "below")


class Seam(Interface):
    """What a row shows both neighbours. Its masks count from the turn, so bit 0 is the lender's last PE."""

    def tie_off(s) -> None:
        """Stand in for the neighbour that the first or last row lacks."""
        for name, port in list(vars(s).items()):
            if not name.startswith("_"):
                port //= port.get_type()()


def add_seams(s: Any, kind: type[Seam], shape: RowShape, prefix: str = "") -> None:
    """Give a component under construction its own `seam`, and those of the rows `above` and `below`."""
    for end, port in zip(SEAM_ENDS, (OutPort, InPort, InPort), strict=True):
        setattr(s, prefix + end, kind(port, shape))
