"""The vector multicast network: a crossbar from the lanes of a selection to the queues of the PE rows."""

from segfold.cl.channel import can_pop, lanes_to_push, peek, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.records import copy_elements, counters_of
from segfold.config.schema import Config
from segfold.native.compiled import Array, Record, integers, logic, new_record, record
from segfold.native.vectors import each_bit

STATE = record(*integers("rows", "served"), *counters_of("multicast"))


def new_storage(config: Config) -> tuple[Record]:
    s = new_record(STATE)
    s.rows = config.array.rows
    return (s,)


@logic
def tick(s: Record, selection: Record, delivery: Array) -> None:
    s.served = 0
    if not can_pop(selection) or peek(selection).rows & ~lanes_to_push(delivery):
        return
    selected = pop(selection)
    s.served = selected.rows
    for row in each_bit(selected.rows):
        delivered = push(delivery[row])
        delivered.last = selected.last >> row & 1
        delivered.a = selected.a[row]
        copy_elements(delivered.b, selected.b[selected.lane[row]])
        s.deliveries += 1


def trace(s: Record) -> str:
    return "".join(">" if s.served >> row & 1 else "." for row in range(s.rows))


class MulticastCL(SteppedComponent):
    name, new_storage, tick, trace = "multicast", new_storage, tick, trace
