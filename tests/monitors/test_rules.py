"""For each rule, a stream of transactions that is sound up to its final one, which breaks that rule."""

import struct

import pytest

from segfold.arch import transactions as t
from segfold.arch.ports import COMPONENTS, LINKS
from segfold.errors import ContractError
from segfold.harness.monitors import MONITORS, Monitors, hooks
from segfold.testing.stimuli import small

CONFIG = small(dtype="int8", multicast__row_queue_depth=1, cache__line=32)
JOB = t.Job(0, 1, 2, 0, 2, 3, 9, 1, 10, 100)
# As a line of elements it holds the columns 1, 3, 5 and 7.
WORDS = [1, 2, 3, 4, 5, 6, 7, 8]
B, OTHER_B, NO_B = t.Elements([1, 3], [2, 4]), t.Elements([5], [6]), t.Elements([], [])
TICKET, SCOPE = t.Ticket(0, 0, 2, 0), t.Scope(0, False)


def segment(rows, b=B, last=(), a=7):
    return t.Segment(dict.fromkeys(rows, a), last, b)


def select(*segments):
    return "selection", t.Selection(segments)


def cached(words):
    return "gather_response", t.CachedBurst(False, words)


def read(request, response, address, words=WORDS):
    kinds = (t.BurstRequest, t.Burst) if request == "pointer_request" else (t.LineRequest, t.Line)
    return [(request, kinds[0](address)), (response, kinds[1](words))]


def element(k, a, last=False):
    return "a_element", t.AElement(last, False, a, k)


def b_row(start, stop, last=False, a=7):
    return "b_row", t.BRow(last, False, a, start, stop)


def write(line, *words):
    return "c_write", t.LineWrite(line, words)


# A's first row has two elements, and its second has one.
A_READ = [
    ("load_job", JOB),
    *read("a_request", "a_response", 0, [0, 2, 3, 0, 0, 0, 0, 0]),
    *read("a_request", "a_response", 1),
]
A_BEGUN = [*A_READ, ("ticket", TICKET), ("scope", SCOPE)]
A_SENT = [*A_BEGUN, element(3, 4), element(1, 2, last=True)]
RERUN = ("retired", t.Retired(0, again=True, first_col=6, ticket=TICKET))
ALL_RETIRED = ("all_retired", t.AllRetired())
# Row 0 of B is empty, and row 1 is at the addresses 12 and 13.
POINTERS = [("pointer_job", JOB), *read("pointer_request", "pointer_response", 2, [0, 0, 2, 3, 3, 3, 3, 3])]
SLICE = [("slice_request", t.Slice(0, 3)), ("slice_response", t.Elements([1, 3, 5], [2, 4, 6]))]
ASKED = [("slice_request", t.Slice(0, 2)), *read("line_request", "line_response", 0)]
LOOKED_UP = [("line_request", t.LineRequest(4)), *read("b_request", "b_response", 4)]
GATHER = ("gather_request", t.Gather({0: 8}))
GATHERED = [("pointer_job", JOB), GATHER, cached([0, 0, 2, 3, 3, 3, 3, 3])]
BURST_LOOKED_UP = [GATHER, *read("b_request", "b_response", 64 // CONFIG.line_words)]
ARRIVED = [("segment", segment([0, 1])), ("segment", segment([1, 2], OTHER_B))]
# PE row 0 has a virtual row of two segments, and the start of another.
CLOSED = [("segment", sent) for sent in (segment([0]), segment([0], NO_B, last=[0]), segment([0], OTHER_B))]
RETURNED = ("credit", t.Credit([0]))
# Column 1 sums to 4 and column 3 to -4.
MULTIPLIED = [
    ("scope", SCOPE),
    ("delivery", t.Delivery(False, 255, B)),
    ("delivery", t.Delivery(True, 2, t.Elements([1], [3]))),
]
CREDITED = [(link, t.Credit([0])) for link in ("credit", "taken")] * 2
ANNOUNCED = [*MULTIPLIED, ("piece", t.Piece(2))]
GIVEN = [("store_job", JOB), ("ticket", TICKET), ("piece", t.Piece(2)), ("beat", t.Beat([1, 3], [2, 4]))]
RETIRED = [*GIVEN, ("retired", t.Retired(1)), ALL_RETIRED]
FINISHED, NEXT_JOB = ("finished", t.Done(0, 1, 1)), ("store_job", JOB)

FAULTS = {
    "a_loader": [
        ("ticket", [("ticket", TICKET)], "has no job"),
        ("ticket", [*A_READ, ("ticket", TICKET._replace(stop=3))], "the pointers are (0, 2)"),
        ("ticket", [*A_READ, ("ticket", TICKET._replace(k_offset=9))], "k_offset=9"),
        ("ticket", [*A_READ, ("load_job", JOB), ("ticket", TICKET)], "unread"),
        ("once", [*A_SENT, ("scope", SCOPE), ("ticket", TICKET)], "no rerun was asked for"),
        ("once", [*A_SENT, RERUN, ("ticket", TICKET), ("scope", SCOPE)], "due from column 6"),
        ("elements", [*A_BEGUN, element(1, 2, last=True)], "1 more due"),
        ("elements", [*A_BEGUN, element(1, 2), element(1, 2, last=True)], "[(1, 2)] in place of [(3, 4)]"),
        ("all_retired", [*A_SENT, ALL_RETIRED], "1 passes have not been retired"),
        ("all_retired", [*A_SENT, RERUN, ALL_RETIRED], "the rerun of"),
        ("all_retired", [*A_SENT, ("retired", t.Retired(1)), ALL_RETIRED], "a pass over row 1"),
    ],
    "b_pointers": [
        ("asked", [*POINTERS, element(0, 7), b_row(12, 14)], "no element waits"),
        ("fresh", [*POINTERS, ("pointer_job", JOB), element(1, 7), b_row(12, 14)], "k=1"),
        ("row", [*POINTERS, element(1, 7), b_row(12, 15)], "starts at 12 and stops at 14"),
        ("row", [*POINTERS, element(1, 8), b_row(12, 14)], "a=8"),
        ("row", [*POINTERS, element(0, 7, last=True), element(1, 7), b_row(12, 14)], "last=True"),
        ("row", [*GATHERED, element(49, 7), b_row(12, 15)], "starts at 12 and stops at 14"),
        ("fresh", [*GATHERED, ("pointer_job", JOB), element(49, 7), b_row(12, 14)], "k=49"),
        ("lane", [("gather_request", t.Gather({0: 8, 1: 10}))], "burst 10 on lane 1"),
    ],
    "b_loader": [
        ("size", [("slice_request", t.Slice(0, 5))], "length=5"),
        ("size", [("segment", segment([]))], "PE rows []"),
        ("order", [b_row(0, 1), *SLICE, ("segment", segment([0], OTHER_B))], "is not due"),
        ("order", [b_row(0, 2), *SLICE, ("segment", segment([0], a=8))], "a=8"),
        ("order", [b_row(0, 2), *SLICE, ("segment", segment([0], t.Elements([3, 1], [4, 2])))], "not due"),
        ("order", [b_row(0, 3), *SLICE, *[("segment", segment([0], OTHER_B))] * 3], "transaction 1:"),
        ("order", [b_row(0, 1, True), b_row(0, 2), *SLICE, ("segment", segment([0]))], "lacks only 1"),
        ("order", [b_row(0, 3), *SLICE, ("segment", segment([0, 1]))], "PE row 1"),
        ("order", [b_row(0, 1), b_row(1, 2), *SLICE, ("segment", segment([0]))], "stop=1"),
        (
            "fresh",
            [
                *[b_row(0, 2, True), *SLICE, ("segment", segment([0], last=[0])), b_row(0, 2)],
                ("segment", segment([0])),
            ],
            "address 0 was not read",
        ),
        ("last", [b_row(0, 3, True), *SLICE, ("segment", segment([0], last=[0]))], "as its last"),
        ("last", [b_row(0, 2, True), b_row(0, 2), *SLICE, *[("segment", segment([0]))] * 2], "not ended"),
    ],
    "coalescer": [
        ("asked", [*ASKED, *[("slice_response", B)] * 2], "no request waits"),
        ("fresh", [*ASKED, ("coalescer_job", JOB), ("slice_response", B)], "start=0"),
        ("data", [*ASKED, ("slice_response", OTHER_B)], "memory holds Elements(cols=[1, 3]"),
    ],
    "cache": [
        ("asked", [("line_response", t.Line(WORDS))], "no request waits"),
        ("fresh", [*LOOKED_UP, ("cache_job", JOB), ("line_response", t.Line(WORDS))], "line 4"),
        ("data", [*LOOKED_UP, ("line_response", t.Line(WORDS[::-1]))], f"DRAM gave {WORDS}"),
        ("asked", [*BURST_LOOKED_UP, *[cached(WORDS[:8])] * 2], "no request waits"),
        ("fresh", [*BURST_LOOKED_UP, ("cache_job", JOB), cached(WORDS[:8])], "without having read it"),
        ("data", [*BURST_LOOKED_UP, cached(WORDS[7::-1])], f"DRAM gave {WORDS[:8]}"),
    ],
    "window": [
        ("lanes", [*ARRIVED, select(segment([0]), segment([1]), segment([2], OTHER_B))], "3 lanes of 2"),
        ("one_per_row", [*ARRIVED, select(segment([1]), segment([1], OTHER_B))], "PE row 1"),
        ("intact", [*ARRIVED, select(segment([3]))], "no segment waits"),
        ("intact", [*ARRIVED, select(segment([0], a=8))], "a=8"),
        ("intact", [*CLOSED, select(segment([0])), RETURNED, select(segment([0]))], "its oldest segment is"),
        ("order", [*CLOSED, select(segment([0], OTHER_B))], "PE row 0 got segment 2"),
        ("order", [*ARRIVED, select(segment([0], last=[0]))], "goes on"),
        ("order", [*CLOSED, select(segment([0], NO_B, last=[0]))], "goes on"),
        ("order", [*CLOSED, select(segment([0], NO_B)), RETURNED, select(segment([0]))], "without the mark"),
        ("credit", [*ARRIVED, select(segment([1])), select(segment([1], OTHER_B))], "has no credit"),
    ],
    "multicast": [
        ("delivery", [select(segment([1])), ("delivery", t.Delivery(False, 7, B))], "nothing is due"),
        ("delivery", [select(segment([0])), ("delivery", t.Delivery(False, 8, B))], "a=7"),
    ],
    "array": [
        ("credit", [*MULTIPLIED, *CREDITED, ("taken", t.Credit([0]))], "PE row 0"),
        ("piece", [*MULTIPLIED[:-1], ("piece", t.Piece(2))], "its last delivery"),
        ("progress", [*MULTIPLIED, ("piece", t.Piece(0, True, 0))], "from column 0"),
        ("length", [*MULTIPLIED, ("piece", t.Piece(2, True, 3))], "for 1 columns"),
        (
            "length",
            [
                ("scope", SCOPE),
                *[("delivery", t.Delivery(col == 11, 1, t.Elements([col], [1]))) for col in range(12)],
                ("piece", t.Piece(12)),
            ],
            "room for 11",
        ),
        ("beat", [*ANNOUNCED, ("beat", t.Beat([], []))], "0 entries"),
        ("beat", [*ANNOUNCED, ("beat", t.Beat([1, 1], [4, 4]))], "column 1"),
        ("beat", [("beat", t.Beat([1], [4]))], "no virtual row"),
        ("sum", [*ANNOUNCED, ("beat", t.Beat([1, 3], [4, 252]))], "has 252, and its 1 products add up to -4"),
    ],
    "writeback": [
        ("retired", [*GIVEN, ("retired", t.Retired(2))], "1 may end"),
        ("retired", [*GIVEN, RERUN], "no piece asks"),
        ("retired", [*GIVEN[:2], ("piece", t.Piece(0, True, 6)), ("retired", t.Retired(1))], "0 may end"),
        ("bounds", [*GIVEN, write(110)], "line 110"),
        ("bounds", [*RETIRED, ("finished", t.Done(0, 100, 1))], "100 lines"),
        ("finished", [*GIVEN, FINISHED], "without all_retired"),
        ("full", [*GIVEN, ("retired", t.Retired(1, c_full=True)), ALL_RETIRED, FINISHED], "has told"),
        (
            "full",
            [("store_job", JOB._replace(c_lines=999)), ALL_RETIRED, ("finished", t.Done(1, 0, 0))],
            "are enough",
        ),
        ("table", [*GIVEN[:-1], ALL_RETIRED, FINISHED], "before it had taken every entry"),
        ("table", [*RETIRED, write(10, 1, 2, 3, 4), FINISHED, NEXT_JOB], "line 99 of the buffer"),
        ("table", [*RETIRED, write(109, 0, 0, 2), FINISHED, NEXT_JOB], "row 0 is listed in line 0"),
        ("table", [*RETIRED, write(10, 1, 2, 3, 5), write(109, 0, 0, 2), FINISHED, NEXT_JOB], "[(3, 5)]"),
        ("table", [*RETIRED, write(10, 1, 2, 3, 4), write(109, 0, 0, 1), FINISHED, NEXT_JOB], "lacks"),
    ],
    "dram": [
        ("asked", [("a_request", t.LineRequest(0)), ("b_response", t.Line(WORDS))], "no request waits"),
        ("asked", read("a_request", "a_response", 0, [1]), "1 words for 8"),
        (
            "steady",
            [*read("a_request", "a_response", 3), *read("b_request", "b_response", 3, [0] * 8)],
            "address 3",
        ),
    ],
}

# Choices that our own models never make.
LIBERTIES = {
    "a_loader": [*A_SENT, ("retired", t.Retired(1, c_full=True)), ALL_RETIRED],
    "b_pointers": [*POINTERS, element(0, 7), element(0, 7, last=True), b_row(5, 5), b_row(5, 5, True, a=0)],
    "b_loader": [
        b_row(2, 3),
        b_row(0, 3, last=True),
        *SLICE,
        *(("segment", segment([0], b)) for b in (OTHER_B, NO_B, OTHER_B, B)),
        ("segment", segment([0], NO_B, last=[0])),
    ],
    "cache": [*read("b_request", "b_response", 4), LOOKED_UP[0], ("line_response", t.Line(WORDS))],
    "window": [
        *ARRIVED,
        select(),
        select(segment([2], OTHER_B), segment([1])),
        ("credit", t.Credit([1])),
        select(segment([1], OTHER_B), segment([0])),
        *CLOSED,
        # The next virtual row has a segment that equals one of this.
        ("segment", segment([0], last=[0])),
        *[RETURNED, select(segment([0], NO_B)), RETURNED, select(segment([0], last=[0]))],
        *[RETURNED, select(segment([0])), RETURNED, select(segment([0], OTHER_B, last=[0]))],
        RETURNED,
    ],
    "array": [*MULTIPLIED, ("beat", t.Beat([1], [4])), ("piece", t.Piece(1, True, 2)), *CREDITED],
    "writeback": [
        *RETIRED,
        write(109, 0, 2, 1),
        FINISHED,
        write(10, 3, 4, 0, 0, 1, 2),
        write(109, 0, 2, 1, 0, 0, 1),
    ],
    "dram": [*read("a_request", "a_response", 3), write(3), *read("a_request", "a_response", 3, [0] * 8)],
}

# A stream after which the component has all that it needs, and one after which it has to wait.
DEBTS = {
    "a_loader": (A_BEGUN, "PE row 0 2 more elements", A_SENT),
    "b_pointers": ([*POINTERS, element(1, 7)], "PE row 0 the row of B", [*POINTERS[:-1], element(1, 7)]),
    "b_loader": ([b_row(0, 3), *SLICE], "PE row 0 the segments", [b_row(0, 3), SLICE[0]]),
    "coalescer": (ASKED, "answers to 1 slices", ASKED[:-1]),
    "cache": (LOOKED_UP, "answers to 1 requests", LOOKED_UP[:-1]),
    "window": (ARRIVED, "segment 0 to PE rows [0, 1]", [*ARRIVED, select(segment([0, 1]))]),
    "multicast": ([select(segment([2]))], "1 deliveries to PE row 2", []),
    "array": ([*ANNOUNCED, *CREDITED], "2 more entries", [*MULTIPLIED[:2], *CREDITED[:2]]),
    "writeback": ([*RETIRED, FINISHED], "a whole C: writeback broke the rule 'table'", RETIRED[:-1]),
    "dram": (LOOKED_UP[1:2], "1 answers on b_response", LOOKED_UP[1:]),
}


def watch(name, stream, config=CONFIG):
    """As at FL, with PE row 0 on the links that have a lane for each."""
    monitors, lanes = Monitors(config, [name]), {link.name: link for link in LINKS}
    for link, transaction in stream:
        assert link in monitors.links
        monitors.see(
            link, None if lanes[link].lanes and not lanes[link].is_addressed else 0, transaction, None
        )
    return monitors


def test_every_rule_of_every_component_has_a_fault():
    faults = {name: {rule for rule, *_ in cases} for name, cases in FAULTS.items()}
    # Those of the hooks are in tests/library/test_hooks.py.
    faults["array"] |= set(hooks.RULES)
    assert faults == {name: set(MONITORS[name].rules) for name in COMPONENTS}


@pytest.mark.parametrize(
    ("name", "rule", "stream", "detail"),
    [pytest.param(name, *case, id=f"{name}-{case[0]}") for name, cases in FAULTS.items() for case in cases],
)
def test_a_fault_is_named(name, rule, stream, detail):
    watch(name, stream[:-1])
    with pytest.raises(ContractError, match=f"^{name} broke the rule '{rule}' on link ") as raised:
        watch(name, stream)
    assert detail in str(raised.value)
    assert str(raised.value).endswith(MONITORS[name].rules[rule])


@pytest.mark.parametrize("name", LIBERTIES)
def test_another_policy_is_no_fault(name):
    assert watch(name, LIBERTIES[name]).owed() == []


@pytest.mark.parametrize("name", COMPONENTS)
def test_a_component_owes_only_what_it_has_all_that_it_needs_for(name):
    enough, debt, too_little = DEBTS[name]
    (sentence,) = watch(name, enough).owed()
    assert sentence.startswith(f"{name} owes {debt}")
    assert watch(name, too_little).owed() == []


def test_a_window_does_not_owe_a_segment_because_it_has_sent_an_equal_one():
    """The older one still waits for PE row 0, which has spent its credit on the younger."""
    stream = [("segment", segment([0, 1])), ("segment", segment([0, 2])), select(segment([0, 2]))]
    assert watch("window", stream).owed() == []


def test_without_a_clock_a_transaction_is_named_by_its_number():
    with pytest.raises(ContractError, match="on link selection in transaction 1:"):
        watch("window", [*ARRIVED, select(segment([0])), select(segment([0]))])


def test_lanes_that_take_turns_are_put_in_order_and_keep_their_cycles():
    monitors = Monitors(CONFIG, ["coalescer"])
    for link, transaction in [
        *ASKED,
        ("slice_request", t.Slice(2, 1)),
        *[("slice_request", t.Slice(0, 0))] * 2,
    ]:
        monitors.see(link, None, transaction, None)
    monitors.see("slice_response", 1, OTHER_B, 5)
    monitors.see("slice_response", 1, B, 6)
    assert "coalescer owes the next slice_response on lane 0, whose turn it is" in monitors.owed()
    monitors.see("slice_response", 0, B, 7)
    with pytest.raises(ContractError, match="'data' on link slice_response lane 1 in cycle 6:"):
        monitors.see("slice_response", 0, NO_B, 8)


def test_a_fault_is_laid_on_the_sender():
    with pytest.raises(ContractError, match=r"^array broke"):
        Monitors(CONFIG, COMPONENTS).see("credit", 0, t.Credit([9]), 0)


@pytest.mark.parametrize(
    ("products", "right", "wrong"),
    [([2.0**24, 1, 1], [2.0**24, 2.0**24 + 2], 2.0**24 + 8), ([1, 2], [3], float("nan"))],
)
def test_fp32_sums_may_round_in_any_order(products, right, wrong):
    def word(number):
        return int.from_bytes(struct.pack("<f", number), "little")

    def run(total):
        deliveries = [t.Delivery(False, word(1), t.Elements([0], [word(value)])) for value in products]
        stream = [("delivery", delivery) for delivery in (*deliveries, t.Delivery(True, 0, NO_B))]
        watch(
            "array",
            [("scope", SCOPE), *stream, ("piece", t.Piece(1)), ("beat", t.Beat([0], [word(total)]))],
            small(),
        )

    for total in right:
        run(total)
    with pytest.raises(ContractError, match="'sum'"):
        run(wrong)
