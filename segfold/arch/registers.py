"""The registers of `segfold_axi`, from which come the addresses in RTL, the C header and the manual's table.

Software is written against these addresses, so a register keeps its own, and a new one takes a free one.
"""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from segfold.arch.counters import COUNTERS
from segfold.arch.top import counter_ports
from segfold.config.keys import KEYS
from segfold.config.schema import Config

DATA_WIDTHS = (64, 128, 256, 512, 1024)
ADDRESS_BITS = 12
READ_PORTS = ("a", "pointer", "b")
"""Master i makes the reads of the i-th of these ports, and the writes of write port i."""
IDENTITY = int.from_bytes(b"SEGF")
MAP_VERSION = 1


class Register(NamedTuple):
    name: str
    address: int
    access: Literal["r", "w", "rw"]
    meaning: str
    flags: tuple[tuple[str, str], ...] = ()
    """The name and meaning of each bit, from bit 0."""
    words: int = 1
    """A counter has two. Reading the lower keeps the upper, for the next read of an upper word."""

    def bit(self, flag: str) -> int:
        return [name for name, _ in self.flags].index(flag)


CONTROL = Register(
    "CONTROL",
    0x008,
    "w",
    "Write a 1 to act",
    (("START", "run the job in the registers below"), ("ABORT", "end the job that is running")),
)
STATUS = Register(
    "STATUS",
    0x00C,
    "r",
    "Of the latest job. It succeeded if only DONE is set",
    (
        ("BUSY", "it is running"),
        ("DONE", "it has ended, and every read and write has had its response"),
        ("C_FULL", "C's buffer was too small"),
        ("BAD_JOB", "its registers make no sense, and memory was not touched"),
        ("READ_ERROR", "a read was answered with SLVERR or DECERR"),
        ("WRITE_ERROR", "a write was"),
        ("ABORTED", "it was aborted"),
    ),
)
_GENERAL = (
    Register("IDENTITY", 0x000, "r", f"{IDENTITY:#x}, which spells SEGF"),
    Register("MAP_VERSION", 0x004, "r", f"The version of this table, {MAP_VERSION}"),
    CONTROL,
    STATUS,
    Register("IRQ_ENABLE", 0x010, "rw", "While bit 0 is set, the port `irq` shows IRQ_PENDING"),
    Register(
        "IRQ_PENDING", 0x014, "rw", "Bit 0 is set when a job ends. Writing 1 clears it, and so does START"
    ),
    Register("PAGE_BYTES", 0x018, "r", "After a job, C's entries lie within this many bytes from C_BASE"),
    Register("TABLE_BYTES", 0x01C, "r", "After a job, C's table is the last this many bytes of the buffer"),
    Register("CYCLES", 0x020, "r", "Cycles for which the latest job was BUSY", words=2),
)
JOB = tuple(
    Register(name, 0x040 + 4 * place, "rw", meaning)
    for place, (name, meaning) in enumerate(
        {
            "ADDRESS_HIGH": "Bits 63 to 32 of every address",
            "A_POINTERS": "The address of A's row pointers",
            "A_ELEMENTS": "The address of A's elements",
            "A_ROWS": "The rows of A",
            "LONG_ROW": "Rows of A with this many elements or more start first. 0 keeps them in order",
            "B_POINTERS": "The address of B's row pointers",
            "B_ELEMENTS": "The address of B's elements",
            "B_ROWS": "The rows of B, in each panel",
            "PANELS": "1, unless B is cut into panels",
            "C_BASE": "The address of C's buffer",
            "C_BYTES": "Its size",
        }.items()
    )
)
# The configuration's keys, each with the meanings of 0, 1 and so on if it is no number.
_KEYS: dict[str, tuple[str, ...]] = {
    "dtype": ("fp32", "int8"),
    "array.rows": (),
    "array.cols": (),
    "array.column_bits": (),
    "array.fifo_depth": (),
    "array.scratchpad_depth": (),
    "array.scratchpad_banks": (),
    "array.drain_width": (),
    "array.ipm_write_ports": (),
    "array.mapping": ("ipm", "zero_offset"),
    "array.spatial_folding": (),
    "array.segment_bc": (),
    "controller.window": (),
    "controller.lookahead": (),
    "controller.k_order": ("dynamic", "fixed"),
    "multicast.width": (),
    "multicast.row_queue_depth": (),
    "cache.size": (),
    "cache.ways": (),
    "cache.line": (),
    "cache.banks": (),
    "cache.pointer_size": (),
    "dram.write_ports": (),
}
_FIRST_KEY, _FIRST_COUNTER = 0x108, 0x400


def masters(config: Config) -> int:
    return max(len(READ_PORTS), config.dram.write_ports)


def _name(key: str) -> str:
    return key.replace(".", "_").upper()


def _key_register(place: int, key: str) -> Register:
    choices = "".join(f", {number} for {choice}" for number, choice in enumerate(_KEYS[key]))
    return Register(_name(key), _FIRST_KEY + 4 * place, "r", f"The key `{key}`{choices}")


def constants(config: Config, data_bits: int) -> dict[str, int]:
    """What the registers that never change hold."""
    values = {
        "IDENTITY": IDENTITY,
        "MAP_VERSION": MAP_VERSION,
        "DATA_BITS": data_bits,
        "MASTERS": masters(config),
    }
    for key, choices in _KEYS.items():
        value = KEYS[key].value_in(config)
        values[_name(key)] = choices.index(value) if choices else int(value)
    return values


def registers(own: Mapping[str, Any] | None = None) -> dict[str, Register]:
    """By name, in the order of their addresses. The counters of a user's `own` classes follow ours."""
    meanings = {(name, counter.name): counter.meaning for name in COUNTERS for counter in COUNTERS[name]}
    counters = [
        Register(port.upper(), _FIRST_COUNTER + 8 * place, "r", meanings.get(counter, "your own"), words=2)
        for place, (port, counter) in enumerate((counter_ports({}) | counter_ports(own or {})).items())
    ]
    built = (
        Register("DATA_BITS", 0x100, "r", "The data width of the masters"),
        Register("MASTERS", 0x104, "r", "How many masters there are"),
        *(_key_register(place, key) for place, key in enumerate(_KEYS)),
    )
    return {register.name: register for register in (*_GENERAL, *JOB, *built, *counters)}
