"""The vector multicast network: a crossbar from the lanes of a selection to the queues of the PE rows."""

from segfold.cl.channel import can_pop, can_push, peek, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.records import counters_of
from segfold.compiled import Array, Record, integers, logic, lowest_bit, new_record, record
from segfold.config.schema import Config

STATE = record(*integers("rows", "served"), *counters_of("multicast"))


def new_storage(config: Config) -> tuple[Record]:
    s = new_record(STATE)
    s.rows = config.array.rows
    return (s,)


@logic
def _all_have_room(rows: int, delivery: Array) -> bool:
    while rows:
        if not can_push(delivery[lowest_bit(rows)]):
            return False
        rows &= rows - 1
    return True


@logic
def tick(s: Record, selection: Record, delivery: Array) -> None:
    s.served = 0
    if not (can_pop(selection) and _all_have_room(peek(selection).rows, delivery)):
        return
    selected = pop(selection)
    s.served = rows = selected.rows
    while rows:
        row = lowest_bit(rows)
        rows &= rows - 1
        delivered = push(delivery[row])
        delivered.last = selected.last >> row & 1
        delivered.a = selected.a[row]
        delivered.b = selected.b[selected.lane[row]]
        s.deliveries += 1


def trace(s: Record) -> str:
    return "".join(">" if s.served >> row & 1 else "." for row in range(s.rows))


class MulticastCL(SteppedComponent):
    name, new_storage, tick, trace = "multicast", new_storage, tick, trace
