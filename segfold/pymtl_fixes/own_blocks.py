"""PyMTL3 keeps the source of a class's update blocks by their names, and a subclass inherits that.

A subclass that writes a block of the same name would be scheduled, and translated, as its parent's block.
"""

from pymtl3 import Component


class OwnBlocks(Component):
    """The base of every class that users subclass."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._name_info, cls._name_rd, cls._name_wr, cls._name_fc = {}, {}, {}, {}
