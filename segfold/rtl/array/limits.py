"""The column at which each context of a PE row stops, and leaves the rest to another pass."""

from pymtl3 import Component, InPort, OutPort, mk_bits, update_ff, zext

from segfold.arch.sizes import CONTEXTS


class Limits(Component):
    """A `limit` is one bit wider than a column, and that bit alone is set while there is none.

    Context `parity` `gives_up` the columns from `col` on. `draining` loses its limit when the row
    `frees` it.
    """

    def construct(s, column_bits: int) -> None:
        limit_bits, no_limit = column_bits + 1, mk_bits(column_bits + 1)(1 << column_bits)
        s.limit = [OutPort(limit_bits) for _ in range(CONTEXTS)]
        s.gives_up = InPort()
        s.parity = InPort()
        s.col = InPort(column_bits)
        s.frees = InPort()
        s.draining = InPort()

        @update_ff
        def up_limits() -> None:
            lowers = s.gives_up & (zext(s.col, limit_bits) < s.limit[s.parity])
            for c in range(CONTEXTS):
                if s.reset | (s.frees & (s.draining == c)):
                    s.limit[c] <<= no_limit
                elif lowers & (s.parity == c):
                    s.limit[c] <<= zext(s.col, limit_bits)

    def line_trace(s) -> str:
        return "".join("-" if limit[limit.nbits - 1] else "<" for limit in s.limit)
