"""A datatype's multiplier and adder, as a PE row uses them."""

from typing import Any, NamedTuple

from pymtl3 import Component, InPort, OutPort, connect, update_ff

from segfold.datatypes.datatype import Datatype
from segfold.datatypes.operators import SUM_BITS
from segfold.errors import ComponentError


class Arithmetic(NamedTuple):
    """What RTL needs of a datatype, in a form that can name a Verilog module."""

    value_bits: int
    product_bits: int
    multiplier: type
    multiply_cycles: int
    adder: type
    adds_late: bool


def arithmetic_of(datatype: Datatype) -> Arithmetic:
    multiplier, adder = datatype.multiplier, datatype.adder
    if not (multiplier.rtl and adder.rtl):
        lacking = "adder" if multiplier.rtl else "multiplier"
        raise ComponentError(f"{datatype.name} runs at FL and CL only: its {lacking} has no RTL class")
    return Arithmetic(
        datatype.bits, datatype.product_bits, multiplier.rtl, multiplier.cycles, adder.rtl, datatype.adds_late
    )


def _check_ports(unit: Any, is_registered: bool, **widths: int) -> None:
    for name, bits in (widths | {"en": 1} if is_registered else widths).items():
        port = getattr(unit, name, None)
        if not isinstance(port, InPort | OutPort) or port.get_type().nbits != bits:
            raise ComponentError(f"{type(unit).__name__} needs a port `{name}` of {bits} bits")
    if hasattr(unit, "en") and not is_registered:
        raise ComponentError(f"{type(unit).__name__} has a port `en`, so its Operator needs cycles=2")


def add_adder(s: Any, arithmetic: Arithmetic) -> None:
    """Give a component under construction its `adder`, which drives its `sum`."""
    s.adder = arithmetic.adder()
    _check_ports(s.adder, arithmetic.adds_late, a=SUM_BITS, b=SUM_BITS, sum=SUM_BITS)
    connect(s.adder.sum, s.sum)


class Multiplier(Component):
    """`product` = `a` x `b`, from the cycle after `en` and until the next."""

    def construct(s, arithmetic: Arithmetic) -> None:
        bits, has_register = arithmetic.value_bits, arithmetic.multiply_cycles == 2
        s.en = InPort()
        s.a = InPort(bits)
        s.b = InPort(bits)
        s.product = OutPort(arithmetic.product_bits)
        s.unit = arithmetic.multiplier()
        _check_ports(s.unit, has_register, a=bits, b=bits, product=arithmetic.product_bits)
        s.unit.a //= s.a
        s.unit.b //= s.b
        if has_register:
            s.unit.en //= s.en
            s.unit.product //= s.product
            return

        @update_ff
        def up_hold() -> None:
            if s.en:
                s.product <<= s.unit.product
