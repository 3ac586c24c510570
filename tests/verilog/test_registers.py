"""Each register owns its address, and keeps it. tests/released compares them with each release's."""

import re
from types import SimpleNamespace
from typing import Annotated, Literal

import pytest
from pydantic.fields import FieldInfo

from segfold.arch.counters import COUNTERS, Counter
from segfold.arch.registers import constants, registers
from segfold.config.keys import KEYS, Key
from segfold.config.schema import Config, ShownAt
from segfold.errors import ComponentError, SegFoldError
from segfold.verilog.export.driver import driver_files

OWN = {"window": SimpleNamespace(counters=("swaps", "skips")), "cache": SimpleNamespace(counters=("swaps",))}


def addresses(own=None):
    return {name: register.address for name, register in registers(own).items()}


def add_counter(monkeypatch, address):
    monkeypatch.setitem(
        COUNTERS, "a_loader", (Counter("new", "cycles", "new", address), *COUNTERS["a_loader"])
    )


def add_key(monkeypatch, address):
    field = FieldInfo.from_annotation(Annotated[int, ShownAt(address)])
    monkeypatch.setitem(KEYS, "array.new", Key("array.new", field))


def defines(own=None):
    header = driver_files(own)["driver/segfold_regs.h"]
    return {name: int(value, 0) for name, value in re.findall(r"#define SEGFOLD_(\w+) (\w+)u", header)}


def test_a_users_counters_stay_where_they_were_released():
    assert defines(OWN).items() - defines().items() == {
        ("REG_COUNT_CACHE_SWAPS", 0x508),
        ("REG_COUNT_WINDOW_SWAPS", 0x510),
        ("REG_COUNT_WINDOW_SKIPS", 0x518),
    }


def test_a_new_counter_and_a_new_key_move_no_address(monkeypatch):
    before = addresses(OWN)
    add_counter(monkeypatch, 0x3F8)
    add_key(monkeypatch, 0x1FC)
    after = addresses(OWN)
    assert after == before | {"COUNT_A_LOADER_NEW": 0x3F8, "ARRAY_NEW": 0x1FC}
    assert list(after.values()) == sorted(after.values())


def test_every_key_of_the_hardware_has_a_register():
    hardware = {
        name for name in KEYS if not name.startswith(("dram.", "host.", "tiling.", "sram.", "baseline."))
    } | {"dram.write_ports"}
    hardware.remove("controller.dealing")
    assert {name for name, key in KEYS.items() if key.shown_at} == hardware


@pytest.mark.parametrize(
    ("add", "address", "message"),
    [
        (add_counter, None, "the counter new of a_loader needs a register address"),
        (add_counter, 0x468, "COUNT_MULTICAST_DELIVERIES cannot have .* 0x468: COUNT_A_LOADER_NEW has it"),
        (add_counter, 0x204, "COUNT_A_LOADER_NEW cannot have .* 0x204: .* multiple of 8 from 0x200 to 0x3F8"),
        (add_counter, 0x508, "0x508: it must be"),
        (add_counter, 0x1F8, "0x1F8: it must be"),
        (add_key, 0x10C, "ARRAY_NEW cannot have the address 0x10C: ARRAY_ROWS has it too"),
        (add_key, 0x1F2, "0x1F2: it must be a multiple of 4 from 0x108 to 0x1FC"),
        (add_key, 0x200, "0x200: it must be"),
    ],
)
def test_a_bad_address_is_refused(monkeypatch, add, address, message):
    add(monkeypatch, address)
    with pytest.raises(SegFoldError, match=message):
        registers()


def test_a_word_without_a_code_is_refused(monkeypatch):
    field = FieldInfo.from_annotation(
        Annotated[Literal["ipm", "zero_offset"], ShownAt(0x12C, ("zero_offset",))]
    )
    monkeypatch.setitem(KEYS, "array.mapping", Key("array.mapping", field))
    with pytest.raises(SegFoldError, match="mapping has no code for ipm"):
        constants(Config(), 64)


def test_a_users_counters_must_fit_the_map_and_differ_in_capitals():
    def window(*counters):
        return {"window": SimpleNamespace(counters=counters)}

    most = [f"c{number}" for number in range(351)]
    assert addresses(window(*most))["COUNT_WINDOW_C350"] == 0xFF8
    with pytest.raises(ComponentError, match="352 counters, but there are registers for 351"):
        registers(window(*most, "more"))
    with pytest.raises(SegFoldError, match=r"COUNT_WINDOW_SWAPS .* another register has that name"):
        registers(window("swaps", "Swaps"))
