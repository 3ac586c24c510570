"""A class that was written before `AElement` and `BRow` had a tile."""

import re

import pytest
from pymtl3 import Component, InPort, OutPort, update

from segfold import load_config, simulate
from segfold.errors import SegFoldError
from segfold.fl import AElement, BPointersFL, BRow, Job
from segfold.rtl import Messages, Queue
from segfold.verilog.translate.translator import translate


class Unpacks(BPointersFL):
    def a_element(s, row, element):
        last, urgent, a, k = element
        super().a_element(row, AElement(last, urgent, a, k))


@pytest.mark.parametrize("level", ["fl", "cl"])
def test_it_unpacks_and_makes_transactions_in_a_job_in_tiles(level):
    result = simulate("powerlaw:60", level=level, config="original", components={"b_pointers": Unpacks})
    assert result.stats.verified


def test_the_tile_survives_a_replacement_and_is_not_one_of_the_tuple():
    b_row = BRow(True, False, 1, 2, 3, tile=5)._replace(stop=4)
    assert (b_row, b_row.tile, b_row._replace(tile=0).tile) == ((True, False, 1, 2, 4), 5, 0)
    assert repr(b_row) == "BRow(last=True, urgent=False, a=1, start=2, stop=4, tile=5)"


def test_a_job_has_the_bits_that_it_had():
    assert (len(Job._fields), Messages(load_config()).Job.nbits) == (10, 4 * 32 + 6 * 27)


class WithoutTiles(Component):
    def construct(s):
        Element = Messages(load_config()).AElement
        s.flag, s.word = InPort(), InPort(32)
        s.made, s.copied, s.joined = OutPort(Element), OutPort(Element), OutPort(Element)
        s.queues = [Queue(Element, 2) for _ in range(2)]
        for name, source in (("last", s.flag), ("urgent", s.flag), ("a", s.word), ("k", s.word)):
            field = getattr(s.joined, name)
            field //= source

        @update
        def up_send():
            s.made @= Element(s.flag, s.flag, s.word, s.word)
            s.copied @= s.queues[0].send.msg
            s.copied.last @= s.flag
            for i in range(2):
                s.queues[i].recv.msg.last @= s.flag


def test_its_rtl_translates_and_leaves_no_tile_undriven():
    top = WithoutTiles()
    top.elaborate()
    text = translate(top, "top")["top.sv"]
    assert "made = { flag, flag, word, word, 8'd0 };" in text
    tied = ["joined", "queues__recv__msg[0]", "queues__recv__msg[1]"]
    assert sorted(re.findall(r"assign (\S+)\.tile = 8'd0;", text)) == tied


class Forgetful(Component):
    def construct(s):
        Element = Messages(load_config()).AElement
        s.flag, s.made = InPort(), OutPort(Element)

        @update
        def up_send():
            s.made @= Element(s.flag, s.flag)


def test_no_other_field_may_be_left_out():
    top = Forgetful()
    top.elaborate()
    with pytest.raises(SegFoldError, match="BitStruct AElement has 5 fields"):
        translate(top, "top")
