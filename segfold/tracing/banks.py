"""What a PE row's scratchpad did in a cycle."""

from segfold.cl.scratchpad import FAILED, MERGING, NO_LIMIT, REPLACING, WAITING, WALKING
from segfold.compiled import Array, Record
from segfold.tracing.events import Bank, Scratchpad
from segfold.tracing.snapshot import Snapshot, bits, head, pushed

_MOST_SLOTS_LISTED = 16


def _merge_action(was: Record, bank: Record, slots: Array) -> str:
    """What came of looking at one slot. A bank that is done with an element begins the next at no probes."""
    element = was["element"]
    if bank["stored"][element["context"]] > was["stored"][element["context"]]:
        return "store"
    if slots[was["slot"]]["col"] == element["col"]:
        return "add"
    if bank["doing"] in (REPLACING, FAILED):
        return "fail"
    return "collide" if bank["doing"] == MERGING and bank["probes"] else "drop"


def _action(was: Record, bank: Record, slots: Array) -> tuple[str | None, int | None]:
    if was["doing"] == MERGING:
        return _merge_action(was, bank, slots), int(was["element"]["col"])
    if was["doing"] == REPLACING:
        return "replace", int(was["element"]["col"])
    if was["doing"] == WAITING:
        return "wait", int(was["element"]["col"])
    if was["doing"] == WALKING:
        return "read", int(slots[was["slot"]]["col"])
    has_moved_on = bank["doing"] != FAILED or bank["queue"]["popped"] > was["queue"]["popped"]
    if was["doing"] == FAILED and has_moved_on:
        return "give_up", int(was["largest_col"])
    return None, None


def scratchpad(r: int, before: Snapshot, after: Snapshot, slots: Array) -> Scratchpad:
    """`slots` is its SRAM at the end of the cycle, by bank."""
    was_pad, pad, spills = before.pad[r], after.pad[r], before.row[r]["spills"]
    # A column has one bank, which takes one element a cycle. So no other arrival has the spill's column.
    spilled = head(spills)["col"] if after.row[r]["spills"]["popped"] > spills["popped"] else None
    banks = []
    for index in bits(was_pad["active"] | pad["active"]):
        was, bank = was_pad["bank"][index], pad["bank"][index]
        element = pushed(was["queue"], bank["queue"])
        arrived = None if element is None else int(element["col"])
        action, col = _action(was, bank, slots[index])
        if action or arrived is not None:
            banks.append(Bank(index, arrived, arrived is not None and bool(arrived != spilled), action, col))
    listed = None
    if slots.size <= _MOST_SLOTS_LISTED:
        listed = [[int(slot["col"]) if slot["valid"] else None for slot in bank] for bank in slots]
    limits = [None if limit == NO_LIMIT else limit for limit in pad["limit"].tolist()]
    far = [int(pad["far_col"][place]) for place in bits(pad["pending"])]
    return Scratchpad(far, after.stored[r], listed, limits, banks)
