"""The registers of `segfold_axi`, from which come the addresses in RTL, the C header and the manual's table.

Software is written against these addresses, so a register keeps its own, and a new one takes a free one.
A counter's address stands in counters.py, and a key's in config/schema.py.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from segfold.arch.counters import COUNTERS
from segfold.arch.ports import ON_CHIP
from segfold.arch.top import counter_port, counter_ports
from segfold.config.keys import KEYS
from segfold.config.schema import Config, ShownAt
from segfold.errors import ComponentError, SegFoldError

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
DEALING = Register(
    "DEALING",
    0x06C,
    "rw",
    "0 deals the rows of A freely. It goes back to 0 when a job ends",
    (("TILES", "deal them in tiles, and ignore LONG_ROW"),),
)
JOB = (
    Register("ADDRESS_HIGH", 0x040, "rw", "Bits 63 to 32 of every address"),
    Register("A_POINTERS", 0x044, "rw", "The address of A's row pointers"),
    Register("A_ELEMENTS", 0x048, "rw", "The address of A's elements"),
    Register("A_ROWS", 0x04C, "rw", "The rows of A"),
    Register(
        "LONG_ROW",
        0x050,
        "rw",
        "Rows of A with this many elements or more start first. 0 keeps them in order",
    ),
    Register("B_POINTERS", 0x054, "rw", "The address of B's row pointers"),
    Register("B_ELEMENTS", 0x058, "rw", "The address of B's elements"),
    Register("B_ROWS", 0x05C, "rw", "The rows of B, in each panel"),
    Register("PANELS", 0x060, "rw", "1, unless B is cut into panels"),
    Register("C_BASE", 0x064, "rw", "The address of C's buffer"),
    Register("C_BYTES", 0x068, "rw", "Its size"),
    DEALING,
)
_BUILD = (
    Register("DATA_BITS", 0x100, "r", "The data width of the masters"),
    Register("MASTERS", 0x104, "r", "How many masters there are"),
)
# The addresses that each kind of register may have. Software finds a user's counters from 0x508 on, so our
# range just below that is full, and a new counter of ours goes into the one before.
_FIXED_ADDRESSES = (range(0x000, 0x108, 4),)
_KEY_ADDRESSES = (range(0x108, 0x200, 4),)
_COUNTER_ADDRESSES = (range(0x200, 0x400, 8), range(0x400, 0x508, 8))
_USER_ADDRESSES = range(0x508, 1 << ADDRESS_BITS, 8)


def masters(config: Config) -> int:
    return max(len(READ_PORTS), config.dram.write_ports)


def _name(key: str) -> str:
    return key.replace(".", "_").upper()


def _shown_keys() -> dict[str, ShownAt]:
    return {name: key.shown_at for name, key in KEYS.items() if key.shown_at}


def constants(config: Config, data_bits: int) -> dict[str, int]:
    """What the registers that never change hold."""
    values = {
        "IDENTITY": IDENTITY,
        "MAP_VERSION": MAP_VERSION,
        "DATA_BITS": data_bits,
        "MASTERS": masters(config),
    }
    for key, shown in _shown_keys().items():
        value = config.datatype.code if key == "dtype" else KEYS[key].value_in(config)
        if isinstance(value, str) and value not in shown.codes:
            raise SegFoldError(f"the register of {key} has no code for {value}: add it to the key's ShownAt")
        values[_name(key)] = shown.codes.index(value) if isinstance(value, str) else int(value)
    return values


def _key_registers() -> Iterator[Register]:
    for key, shown in _shown_keys().items():
        codes = "".join(f", {number} for {word}" for number, word in enumerate(shown.codes))
        yield Register(_name(key), shown.address, "r", f"The key `{key}`{codes}{shown.others}")


def _counter_registers() -> Iterator[Register]:
    for component in ON_CHIP:
        for counter in COUNTERS[component]:
            if counter.address is None:
                raise SegFoldError(f"the counter {counter.name} of {component} needs a register address")
            name = counter_port(component, counter.name).upper()
            yield Register(name, counter.address, "r", counter.meaning, words=2)


def _user_registers(own: Mapping[str, Any]) -> Iterator[Register]:
    """In the order of the components, and then of each class's `counters`."""
    ours = counter_ports({})
    ports = [port for port in counter_ports(own) if port not in ours]
    if len(ports) > len(_USER_ADDRESSES):
        raise ComponentError(
            f"your classes have {len(ports)} counters, but there are registers for {len(_USER_ADDRESSES)}"
        )
    for port, address in zip(ports, _USER_ADDRESSES, strict=False):
        yield Register(port.upper(), address, "r", "your own", words=2)


def _place(register: Register, allowed: Sequence[range], words: dict[int, Register]) -> None:
    """Enter it in `words`, which has the register of each 32-bit word by its address."""
    name, address = register.name, register.address
    needed = range(address, address + 4 * register.words, 4)
    if not any(address in addresses for addresses in allowed):
        fault = "it must be " + " or ".join(
            f"a multiple of {addresses.step} from 0x{addresses[0]:03X} to 0x{addresses[-1]:03X}"
            for addresses in allowed
        )
    elif owners := [words[word].name for word in needed if word in words]:
        fault = f"{owners[0]} has it too"
    elif any(other.name == name for other in words.values()):
        fault = "another register has that name"
    else:
        words.update(dict.fromkeys(needed, register))
        return
    raise SegFoldError(f"the register {name} cannot have the address 0x{address:03X}: {fault}")


def registers(own: Mapping[str, Any] | None = None) -> dict[str, Register]:
    """By name, in the order of their addresses. `own` has a user's classes, which may add counters."""
    words: dict[int, Register] = {}
    for kind, allowed in (
        ((*_GENERAL, *JOB, *_BUILD), _FIXED_ADDRESSES),
        (_key_registers(), _KEY_ADDRESSES),
        (_counter_registers(), _COUNTER_ADDRESSES),
        (_user_registers(own or {}), (_USER_ADDRESSES,)),
    ):
        for register in kind:
            _place(register, allowed, words)
    return {register.name: register for _, register in sorted(words.items())}
