"""The stream ports of every component and how they are wired, the same at every level.

A link joins the `send` port of one component to the `recv` port of another, both named after the link.
A link with several lanes is a list of ports. Some have a lane per PE row, write port or place in a gather.
On the others, message i of the stream travels on lane i mod lanes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch import transactions as t
from segfold.arch.structs import struct_of
from segfold.config.schema import MAX_ROW_QUEUE_DEPTH, Config

HOST = "host"
ON_CHIP = (
    "a_loader",
    "b_pointers",
    "b_loader",
    "coalescer",
    "cache",
    "window",
    "multicast",
    "array",
    "writeback",
)
COMPONENTS = (*ON_CHIP, "dram")
QUEUE_DEPTH = 2
# These queues, one per PE row, are in SRAM and bridge the latency of memory.
DEEP_QUEUES = {"scope": 32, "ticket": 32, "b_row": 64}
# The lanes of a gather get their banks at different times, and this evens them out.
GATHER_QUEUE_DEPTH = 8


@dataclass(frozen=True)
class Link:
    name: str
    message: type
    sender: str
    receiver: str
    lanes: Callable[[Config], int] | None = None
    key: str = ""
    """A link that came after the first release has a key. If that is 0, it has no lanes and no ports."""

    @property
    def is_addressed(self) -> bool:
        """Whether each lane is a stream of its own, as for a PE row. Other lanes take turns."""
        return self.lanes in (_pe_rows, _write_ports, _pointer_lanes)

    def depth(self, config: Config) -> int:
        """Entries in the sender's output queue, which makes the link a registered boundary."""
        return config.multicast.row_queue_depth if self.name == "delivery" else self.most_depth

    @property
    def most_depth(self) -> int:
        """The depth in the configuration that has the most."""
        if self.name == "delivery":
            return MAX_ROW_QUEUE_DEPTH
        if self.name == "gather_response":
            return GATHER_QUEUE_DEPTH
        return DEEP_QUEUES.get(self.name, QUEUE_DEPTH)

    def streams(self, component: Any) -> list[Any]:
        """This link's ports on a PyMTL3 component, lane by lane."""
        port = getattr(component, self.name)
        return list(port) if self.lanes else [port]


def _multicast_lanes(config: Config) -> int:
    return config.multicast.width


def _cache_lanes(config: Config) -> int:
    return config.cache_lanes


def _pe_rows(config: Config) -> int:
    return config.array.rows


def _write_ports(config: Config) -> int:
    return config.dram.write_ports


def _pointer_lanes(config: Config) -> int:
    return config.pointer_lanes


def _one_if_pointer_lanes(config: Config) -> int:
    return min(1, config.pointer_lanes)


LINKS = (
    Link("load_job", t.Job, HOST, "a_loader"),
    Link("pointer_job", t.Job, HOST, "b_pointers"),
    Link("coalescer_job", t.Job, HOST, "coalescer"),
    Link("cache_job", t.Job, HOST, "cache"),
    Link("store_job", t.Job, HOST, "writeback"),
    Link("a_request", t.LineRequest, "a_loader", "dram"),
    Link("a_response", t.Line, "dram", "a_loader"),
    Link("a_element", t.AElement, "a_loader", "b_pointers", _pe_rows),
    Link("scope", t.Scope, "a_loader", "array", _pe_rows),
    Link("ticket", t.Ticket, "a_loader", "writeback", _pe_rows),
    Link("pointer_request", t.BurstRequest, "b_pointers", "dram"),
    Link("pointer_response", t.Burst, "dram", "b_pointers"),
    Link("b_row", t.BRow, "b_pointers", "b_loader", _pe_rows),
    Link("slice_request", t.Slice, "b_loader", "coalescer", _multicast_lanes),
    Link("line_request", t.LineRequest, "coalescer", "cache", _cache_lanes),
    Link("b_request", t.LineRequest, "cache", "dram"),
    Link("b_response", t.Line, "dram", "cache"),
    Link("line_response", t.Line, "cache", "coalescer", _cache_lanes),
    Link("slice_response", t.Elements, "coalescer", "b_loader", _multicast_lanes),
    Link("segment", t.Segment, "b_loader", "window", _multicast_lanes),
    Link("selection", t.Selection, "window", "multicast"),
    Link("delivery", t.Delivery, "multicast", "array", _pe_rows),
    Link("credit", t.Credit, "array", "window"),
    Link("taken", t.Credit, "array", "b_loader"),
    Link("piece", t.Piece, "array", "writeback", _pe_rows),
    Link("beat", t.Beat, "array", "writeback", _pe_rows),
    Link("c_write", t.LineWrite, "writeback", "dram", _write_ports),
    Link("retired", t.Retired, "writeback", "a_loader"),
    Link("all_retired", t.AllRetired, "a_loader", "writeback"),
    Link("finished", t.Done, "writeback", HOST),
    # A CL `tick` takes its links by position, so later ones come last.
    Link("gather_request", t.Gather, "b_pointers", "cache", _one_if_pointer_lanes, "cache.pointer_lanes"),
    Link("gather_response", t.CachedBurst, "cache", "b_pointers", _pointer_lanes, "cache.pointer_lanes"),
)
MESSAGES = {link.message.__name__: link.message for link in LINKS}
JOB_LINKS = tuple(link for link in LINKS if link.sender == HOST)
"""The host offers a job on all of these in the same cycle, and only while no other job runs."""


def links_in(config: Config | None) -> list[Link]:
    """The links that are built. Without a configuration, those that always are."""
    return [link for link in LINKS if not link.key or (config and link.lanes and link.lanes(config))]


def links_of(component: str, config: Config | None = None) -> list[Link]:
    """Those of `links_in` that a component sends or receives on."""
    return [link for link in links_in(config) if component in (link.sender, link.receiver)]


def add_link_ports(component: Any, link: Link, config: Config, *, sends: bool) -> None:
    """Give a PyMTL3 component under construction one end of a link."""
    port = SendIfcRTL if sends else RecvIfcRTL
    message = struct_of(link.message, config)
    ports = [port(message) for _ in range(link.lanes(config))] if link.lanes else port(message)
    setattr(component, link.name, ports)


def add_ports(component: Any, name: str, config: Config) -> None:
    """Give a PyMTL3 component under construction the ports of the component called `name`."""
    for link in links_of(name, config):
        add_link_ports(component, link, config, sends=link.sender == name)
