"""What a PE row's scratchpad did in a cycle."""

from segfold.cl.scratchpad import NO_LIMIT
from segfold.native.compiled import Array, Record
from segfold.tracing.events import Bank, Scratchpad
from segfold.tracing.snapshot import Snapshot, bits, head, pushed

_MOST_SLOTS_LISTED = 16


def _merge_action(was: Record, bank: Record, does: str | None, slots: Array) -> str:
    """What came of looking at one slot. A bank that is done with an element begins the next at no probes."""
    element = was["element"]
    if bank["stored"][element["context"]] > was["stored"][element["context"]]:
        return "store"
    if slots[was["slot"]]["col"] == element["col"]:
        return "add"
    if does in ("replacing", "failed"):
        return "fail"
    return "collide" if does == "merging" and bank["probes"] else "drop"


def _action(
    was: Record, did: str | None, bank: Record, does: str | None, slots: Array
) -> tuple[str | None, int | None]:
    if did == "merging":
        return _merge_action(was, bank, does, slots), int(was["element"]["col"])
    if did == "replacing":
        return "replace", int(was["element"]["col"])
    if did == "waiting":
        return "wait", int(was["element"]["col"])
    if did == "visiting":
        return "read", int(slots[was["cursor"]]["col"])
    if did == "failed" and (does != "failed" or bank["queue"]["popped"] != was["queue"]["popped"]):
        return "give_up", int(was["largest_col"])
    return None, None


def scratchpad(r: int, before: Snapshot, after: Snapshot, slots: Array) -> Scratchpad:
    """`slots` is its SRAM at the end of the cycle, by bank."""
    pad, spills = after.pad[r], before.row[r]["spills"]
    # A column has one bank, which takes one element a cycle. So no other arrival has the spill's column.
    spilled = head(spills)["col"] if after.row[r]["spills"]["popped"] > spills["popped"] else None
    banks = []
    for index, (was, bank) in enumerate(zip(before.bank[r], after.bank[r], strict=True)):
        element = pushed(was["queue"], bank["queue"])
        arrived = None if element is None else int(element["col"])
        action, col = _action(
            was, before.bank_doing(r, index), bank, after.bank_doing(r, index), slots[index]
        )
        if action or arrived is not None:
            banks.append(Bank(index, arrived, arrived is not None and bool(arrived != spilled), action, col))
    listed = None
    if slots.size <= _MOST_SLOTS_LISTED:
        listed = [[int(slot["col"]) if slot["valid"] else None for slot in bank] for bank in slots]
    limits = [None if limit == NO_LIMIT else limit for limit in pad["limit"].tolist()]
    far = [int(pad["far"]["col"][place]) for place in bits(pad["pending"])]
    return Scratchpad(far, after.stored[r], listed, limits, banks)
