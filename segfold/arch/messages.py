"""The bit-level messages between components, the same at every level.

Array entries beyond a message's `count`, or outside its `rows` or `valid`, carry no meaning. The fields
that go with `again` are zero without it.
"""

from typing import Any

from pymtl3 import mk_bits, mk_bitstruct

import segfold.pymtl_fixes.wide_bits  # noqa: F401
from segfold.arch import layout
from segfold.arch.layout import bits_for as bits_for
from segfold.config.schema import Config


def _struct(name: str, **fields: Any) -> Any:
    return mk_bitstruct(name, fields)


class Messages:
    """The message types of one configuration."""

    def __init__(self, config: Config) -> None:
        rows, lanes = config.array.rows, config.multicast.width
        flag, word, row_mask = mk_bits(1), mk_bits(32), mk_bits(rows)
        line = mk_bits(layout.LINE_ADDRESS_BITS)
        address = mk_bits(layout.ELEMENT_ADDRESS_BITS)
        col = mk_bits(config.array.column_bits)
        value = mk_bits(config.value_bits)
        count = mk_bits(bits_for(config.segment_length))
        words = [word] * config.line_words

        # Addresses and `c_lines` count lines. See docs/memory-image.md.
        self.Job = _struct(
            "Job",
            a_pointers=line,
            a_elements=line,
            a_rows=word,
            long_row=word,
            b_pointers=line,
            b_elements=line,
            b_rows=word,
            panels=word,
            c_base=line,
            c_lines=line,
        )
        self.Done = _struct("Done", c_full=flag, c_lines=line, table_lines=line)
        self.LineRequest = _struct("LineRequest", line=line)
        self.Line = _struct("Line", words=words)
        self.BurstRequest = _struct("BurstRequest", burst=line)
        self.Burst = _struct("Burst", words=[word] * layout.BURST_WORDS)
        self.LineWrite = _struct("LineWrite", line=line, words=words)
        # One pass over a row of A is a virtual row. Its ticket says where that row's elements are, and which
        # panel of B they meet. Its scope says which columns count, and whether it gets the whole scratchpad.
        self.Ticket = _struct("Ticket", row=word, start=address, stop=address, k_offset=col)
        self.Scope = _struct("Scope", first_col=col, whole=flag)
        # `last` ends a virtual row, here and below. `urgent` marks one of the job's long rows.
        self.AElement = _struct("AElement", last=flag, urgent=flag, a=value, k=col)
        # A row of B is short enough for the low bits of `stop` to tell its length.
        self.BRow = _struct(
            "BRow", last=flag, urgent=flag, a=value, start=address, stop=mk_bits(config.stop_bits)
        )
        # Consecutive elements of B in one line or two.
        self.Slice = _struct("Slice", start=address, count=count)
        self.Elements = _struct(
            "Elements", count=count, col=[col] * config.segment_length, value=[value] * config.segment_length
        )
        self.Segment = _struct("Segment", rows=row_mask, last=row_mask, a=[value] * rows, b=self.Elements)
        # One cycle of SelectA: PE row r of `rows` multiplies a[r] by b[lane[r]].
        self.Selection = _struct(
            "Selection",
            rows=row_mask,
            last=row_mask,
            a=[value] * rows,
            lane=[mk_bits(bits_for(lanes - 1))] * rows,
            b=[self.Elements] * lanes,
        )
        self.Delivery = _struct("Delivery", last=flag, a=value, b=self.Elements)
        # The PE rows that took a delivery, and so have room for another.
        self.Credit = _struct("Credit", rows=row_mask)
        # A settled virtual row has `length` entries. With `again`, those from `next_col` on did not fit.
        length = mk_bits(bits_for(config.array.positions + config.array.scratchpad_slots))
        self.Piece = _struct("Piece", length=length, again=flag, next_col=col)
        # Entries of that piece, in the places that `valid` marks.
        width = config.drain_width
        self.Beat = _struct("Beat", valid=mk_bits(width), col=[col] * width, value=[word] * width)
        # `ended` virtual rows need no other pass. With `again`, that of `ticket` needs one from `first_col`.
        self.Retired = _struct(
            "Retired",
            ended=mk_bits(bits_for(config.dram.write_ports)),
            c_full=flag,
            again=flag,
            first_col=col,
            ticket=self.Ticket,
        )
        self.AllRetired = _struct("AllRetired", done=flag)


def meaning(message: Any) -> dict[str, Any]:
    """A message as plain numbers, without the array entries that carry no meaning."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(item) for item in value]
        return meaning(value) if hasattr(value, "__bitstruct_fields__") else int(value)

    fields = {name: plain(getattr(message, name)) for name in message.__bitstruct_fields__}
    for mask, names in (("rows", ("a", "lane")), ("valid", ("col", "value"))):
        for name in names:
            if mask in fields and name in fields:
                fields[name] = {i: item for i, item in enumerate(fields[name]) if fields[mask] >> i & 1}
    if "count" in fields and "col" in fields:
        del fields["col"][fields["count"] :], fields["value"][fields["count"] :]
    if "lane" in fields:
        fields["b"] = {lane: fields["b"][lane] for lane in sorted(set(fields["lane"].values()))}
    return fields


def make(kind: Any, **fields: Any) -> Any:
    """A message from plain numbers. Missing fields and the tails of short lists are zero."""
    message = kind()
    for name, value in fields.items():
        if isinstance(value, list):
            for slot, item in zip(getattr(message, name), value, strict=False):
                slot @= item
        else:
            slot = getattr(message, name)
            slot @= value
    return message
