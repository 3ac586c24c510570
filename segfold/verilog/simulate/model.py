"""A running instance of a Verilated design."""

import ctypes
import os
import weakref
from collections.abc import Sequence
from pathlib import Path

_POWER_UP = ("zeros", "ones", "rand")


class Model:
    """`path` is from `build_library`, and `ports` are those that it was given.

    A cycle is: write the inputs, `settle(handle)`, read the outputs, `clock(handle)`.
    `power_up` is what registers hold before reset: zeros, ones, rand, or a seed for random bits.
    """

    def __init__(self, path: Path, ports: Sequence[str], power_up: str | int = "zeros") -> None:
        self._library = library = ctypes.CDLL(str(path))
        library.model_new.restype = ctypes.c_void_p
        self.settle, self.clock = library.model_settle, library.model_clock
        for function in (self.settle, self.clock, library.model_delete):
            function.argtypes, function.restype = [ctypes.c_size_t], None
        kind, seed = (power_up, 1) if isinstance(power_up, str) else ("rand", power_up)
        self.handle: int = library.model_new(_POWER_UP.index(kind), seed)
        self.close = weakref.finalize(self, library.model_delete, self.handle)

        addresses, sizes = (ctypes.c_size_t * len(ports))(), (ctypes.c_size_t * len(ports))()
        library.model_ports(ctypes.c_void_p(self.handle), addresses, sizes)
        self._addresses = dict(zip(ports, addresses, strict=True))
        self._bytes = {
            port: memoryview((ctypes.c_ubyte * size).from_address(address)).cast("B")
            for port, address, size in zip(ports, addresses, sizes, strict=True)
        }

    def bit_address(self, port: str) -> int:
        """Where its lowest bit is in memory, for compiled code."""
        return 8 * int(self._addresses[port])

    def function_address(self, name: str) -> int:
        """Of `settle` or `clock`, for compiled code."""
        return ctypes.cast(getattr(self, name), ctypes.c_void_p).value or 0

    def read(self, port: str) -> int:
        return int.from_bytes(self._bytes[port], "little")

    def write(self, port: str, value: int) -> None:
        self._bytes[port][:] = value.to_bytes(len(self._bytes[port]), "little")

    def trace(self, vcd: Path) -> None:
        """Dump waves from now until `close`. Needs `Options.trace`."""
        self._library.model_trace(ctypes.c_void_p(self.handle), os.fsencode(vcd))

    def write_coverage(self, path: Path) -> None:
        """Save the counts so far. Needs `Options.coverage`."""
        self._library.model_write_coverage(ctypes.c_void_p(self.handle), os.fsencode(path))
