"""Datatypes as a user might write them."""

import numpy as np
from pymtl3 import Component, InPort, OutPort, sext, update, update_ff

from segfold.datatypes import Bf16, Datatype, Int8, Operator, float_of, word_of


def multiply_coarsely(a, b):
    return word_of(float_of(a << 16) * float_of(b << 16)) & 0xFFF8_0000


class Coarse(Bf16):
    """Its products keep 4 bits of fraction. It has no RTL."""

    multiplier = Operator(multiply_coarsely)

    def error_bound(self, products, magnitudes):
        return magnitudes / 16 + super().error_bound(products, magnitudes)


def add_without_carry(a, b):
    """The lowest two bits are ORed."""
    return (a & ~3) + (b & ~3) | (a | b) & 3


class OrAdder(Component):
    def construct(s):
        s.a, s.b, s.sum = InPort(32), InPort(32), OutPort(32)

        @update
        def up_add():
            s.sum @= (s.a & 0xFFFF_FFFC) + (s.b & 0xFFFF_FFFC) | (s.a | s.b) & 3


class LateOrAdder(Component):
    def construct(s):
        s.en, s.a, s.b, s.sum = InPort(), InPort(32), InPort(32), OutPort(32)

        @update_ff
        def up_add():
            if s.en:
                s.sum <<= (s.a & 0xFFFF_FFFC) + (s.b & 0xFFFF_FFFC) | (s.a | s.b) & 3


class Sloppy(Int8):
    adder = Operator(add_without_carry, OrAdder)

    def error_bound(self, products, magnitudes):
        return 3 * products


class LateSloppy(Sloppy):
    adder = Operator(add_without_carry, LateOrAdder, cycles=2)


class Int4Multiplier(Component):
    def construct(s):
        s.a, s.b, s.product = InPort(4), InPort(4), OutPort(8)

        @update
        def up_multiply():
            s.product @= sext(s.a, 8) * sext(s.b, 8)


class Int4(Datatype):
    bits, product_bits, sum_type, adder, priced_as = 4, 8, np.int32, Int8.adder, "int8"
    multiplier = Operator(lambda a, b: ((a ^ 8) - 8) * ((b ^ 8) - 8), Int4Multiplier)

    def decode(self, words):
        return (words.astype(int) ^ 8) - 8

    def error_bound(self, products, magnitudes):
        return 0
