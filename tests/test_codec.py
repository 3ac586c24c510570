from typing import NamedTuple

import numpy as np
import pytest

from segfold import load_config
from segfold.arch import transactions as t
from segfold.arch.codec import Codec
from segfold.arch.fields import format_of
from segfold.arch.messages import Messages
from segfold.arch.ports import LINKS
from segfold.arch.structs import make, meaning, struct_of
from segfold.cl import new_record
from segfold.cl.bits import load
from segfold.cl.codec import RecordCodec
from segfold.cl.records import LARGEST, record_of
from segfold.errors import ContractError
from segfold.testing.stimuli import small

CONFIG = small(array__rows=5, array__column_bits=8, multicast__width=3, cache__line=32, dtype="int8")
CODEC, MESSAGES = Codec(CONFIG), Messages(CONFIG)
B, NO_B = t.Elements([3, 255], [7, 128]), t.Elements([], [])
TICKET = t.Ticket(2**32 - 1, 5, 2**29 - 1, 200)
SAMPLES = [
    t.Job(*range(1, 11)),
    t.Done(1, 2, 3),
    t.LineRequest(2**27 - 1),
    t.Line([2**32 - 1, *range(7)]),
    t.BurstRequest(9),
    t.Burst(list(range(8))),
    t.Gather({0: 8, 7: 2**27 - 1}),
    t.CachedBurst(True, list(range(8))),
    t.LineWrite(4, list(range(8))),
    TICKET,
    t.Scope(255, True),
    t.AElement(True, False, 200, 255),
    # The message has only the low 12 bits of `stop`.
    t.BRow(False, True, 9, 3 * 4096 - 2, 3 * 4096 + 254),
    t.Slice(2**29 - 4, 4),
    B,
    NO_B,
    t.Segment({0: 1, 4: 255}, {4}, B),
    t.Selection(
        [t.Segment({3: 1}, set(), B), t.Segment({}, set(), NO_B), t.Segment({0: 2, 4: 3}, {0}, NO_B)]
    ),
    t.Delivery(True, 5, B),
    t.Credit([0, 4]),
    t.Piece(3, True, 77),
    t.Beat([9, 2], [2**32 - 1, 0]),
    t.Retired(2, True, True, 8, TICKET),
    t.AllRetired(),
]


def test_the_samples_cover_every_link():
    assert {type(sample) for sample in SAMPLES} == {link.message for link in LINKS}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: type(sample).__name__)
def test_a_transaction_survives_its_message(sample):
    message = CODEC.encode(sample)
    assert type(message) is getattr(MESSAGES, type(sample).__name__)
    decoded = CODEC.decode(message)
    assert (type(decoded), decoded) == (type(sample), sample)


def test_a_selection_has_a_lane_and_a_value_for_each_pe_row():
    selection = t.Selection([t.Segment({3: 1}, {1, 3}, NO_B), t.Segment({0: 2, 1: 3}, (), B)])
    assert meaning(CODEC.encode(selection)) == {
        "rows": 0b1011,
        "last": 0b1000,
        "a": {0: 2, 1: 3, 3: 1},
        "lane": {0: 1, 1: 1, 3: 0},
        "b": {0: {"count": 0, "col": [], "value": []}, 1: {"count": 2, "col": [3, 255], "value": [7, 128]}},
    }


def test_numpy_numbers_are_taken():
    b = t.Elements(np.array(B.cols, np.uint32), np.array(B.values, np.uint8))
    segment = t.Segment({np.int64(4): np.uint8(6)}, [np.int64(4)], b)
    assert CODEC.decode(CODEC.encode(segment)) == t.Segment({4: 6}, {4}, B)


def test_a_short_write_ends_in_zeros():
    assert CODEC.decode(CODEC.encode(t.LineWrite(1, [5]))) == t.LineWrite(1, [5, 0, 0, 0, 0, 0, 0, 0])


def test_the_holes_of_a_beat_are_closed():
    beat = make(MESSAGES.Beat, valid=0b1010, col=[1, 2, 3, 4], value=[5, 6, 7, 8])
    assert CODEC.decode(beat) == t.Beat([2, 4], [6, 8])


def test_a_count_or_a_lane_that_is_out_of_range_shows_in_the_transaction():
    assert len(CODEC.decode(make(MESSAGES.Elements, count=7)).cols) == 7
    lanes = CODEC.decode(make(MESSAGES.Selection, rows=1, lane=[3])).lanes
    assert [list(segment.a) for segment in lanes] == [[], [], [], [0]]


@pytest.mark.parametrize(
    ("transaction", "reason"),
    [
        (t.Elements([1, 2, 3, 4, 5], [0] * 5), "`col` has 5 entries, and there is room for 4"),
        (t.Line([0] * 9), "`words` has 9 entries"),
        (t.Selection([t.Segment({row: 1}, (), B) for row in range(4)]), "`b` has 4 entries"),
        (t.Selection([t.Segment({2: 1}, (), B)] * 2), "a PE row is on two lanes"),
        (t.Scope(256, False), "too wide"),
        (t.Credit([5]), "too wide"),
    ],
)
def test_what_does_not_fit_is_refused(transaction, reason):
    with pytest.raises(ContractError, match=f"does not fit its message: .*{reason}"):
        CODEC.encode(transaction)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: type(sample).__name__)
def test_a_transaction_survives_its_record_whatever_was_in_it(sample):
    codec, kind = RecordCodec(type(sample), CONFIG), record_of(type(sample))
    message = np.full(kind.itemsize, 0xFF, np.uint8).view(kind)[0]
    codec.write(message, codec.encode(sample))
    assert codec.read(message) == sample
    assert meaning(load(type(CODEC.encode(sample)), message)) == meaning(CODEC.encode(sample))


def test_the_last_of_64_pe_rows_survives_a_record():
    codec, message = RecordCodec(t.Credit, LARGEST), new_record(record_of(t.Credit))
    codec.write(message, codec.encode(t.Credit([0, 63])))
    assert (message.rows, codec.read(message)) == (1 - 2**63, t.Credit([0, 63]))


@pytest.mark.parametrize("cols", [1, 32, 33, 64])
def test_no_list_is_longer_than_its_record(cols):
    config = load_config(LARGEST, {"array.cols": cols, "dram.write_ports": 4})
    for kind in {link.message for link in LINKS}:
        for wire in format_of(kind, config).wires:
            assert (wire.entries,) <= (record_of(kind)[wire.name].shape or (0,))


def test_one_declaration_gives_the_struct_the_record_the_meaning_and_the_width():
    class Note(NamedTuple):
        cols: t.SegmentColumns
        ticket: t.Ticket
        urgent: t.Flag

    struct = struct_of(Note, CONFIG)
    assert list(struct.__bitstruct_fields__) == ["count", "urgent", "col", "ticket"]
    assert struct.nbits == format_of(Note, CONFIG).bits() == 3 + 1 + 4 * 8 + (32 + 29 + 29 + 8)
    assert set(record_of(Note).names) == set(struct.__bitstruct_fields__)
    assert meaning(make(struct, count=2, col=[5, 6, 7]))["col"] == [5, 6]


def test_a_field_without_wires_is_refused():
    class Vague(NamedTuple):
        size: int

    with pytest.raises(TypeError, match=r"Vague\.size must be a transaction, or Annotated"):
        format_of(Vague, CONFIG)
