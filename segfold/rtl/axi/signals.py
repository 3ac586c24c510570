"""The signals of AXI4 and AXI4-Lite under their standard names, as flat ports that other tools recognise."""

from typing import Any, NamedTuple

from pymtl3 import InPort, OutPort

from segfold.arch.registers import ADDRESS_BITS

OKAY, SLVERR = 0, 2
_INCR = 1


class Signal(NamedTuple):
    bits: int
    is_output: bool


Signals = dict[str, Signal]


def _channel(name: str, sends: bool, **payload: int) -> Signals:
    signals = {name + field: Signal(bits, sends) for field, bits in (payload | {"valid": 1}).items()}
    return signals | {f"{name}ready": Signal(1, not sends)}


def _address_channel(name: str) -> Signals:
    return _channel(name, True, id=1, addr=64, len=8, size=3, burst=2, lock=1, cache=4, prot=3)


def read_master(data_bits: int) -> Signals:
    return _address_channel("ar") | _channel("r", False, id=1, data=data_bits, resp=2, last=1)


def write_master(data_bits: int) -> Signals:
    data = _channel("w", True, data=data_bits, strb=data_bits // 8, last=1)
    return _address_channel("aw") | data | _channel("b", False, id=1, resp=2)


LITE_SLAVE = (
    _channel("aw", False, addr=ADDRESS_BITS, prot=3)
    | _channel("w", False, data=32, strb=4)
    | _channel("b", True, resp=2)
    | _channel("ar", False, addr=ADDRESS_BITS, prot=3)
    | _channel("r", True, data=32, resp=2)
)


def add_signals(s: Any, signals: Signals, prefix: str = "") -> None:
    for name, (bits, is_output) in signals.items():
        setattr(s, prefix + name, (OutPort if is_output else InPort)(bits))


class Burst(NamedTuple):
    """How one block crosses the bus. It is aligned to its size, so it never crosses 4 KiB."""

    block_bytes: int
    data_bits: int

    @property
    def beat_bits(self) -> int:
        return min(8 * self.block_bytes, self.data_bits)

    @property
    def beats(self) -> int:
        return 8 * self.block_bytes // self.beat_bits

    @property
    def lanes(self) -> int:
        """A block that is narrower than the bus takes the one of these parts that its address selects."""
        return self.data_bits // self.beat_bits

    @property
    def offset_bits(self) -> int:
        return self.block_bytes.bit_length() - 1

    def drive_constants(self, s: Any, channel: str, cache: int, prot: int) -> None:
        size = (self.beat_bits // 8).bit_length() - 1
        values = {"id": 0, "len": self.beats - 1, "size": size, "burst": _INCR, "lock": 0}
        for field, value in (values | {"cache": cache, "prot": prot}).items():
            port = getattr(s, channel + field)
            port //= value
