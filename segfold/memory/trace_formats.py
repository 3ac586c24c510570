"""The trace files that DRAM simulators read. The first is the default."""

TRACE_FORMATS = {
    "dramsim3": ("{0:#010x} READ {1}\n", "{0:#010x} WRITE {1}\n"),
    # The front end LoadStoreTrace, which takes no cycle.
    "ramulator2": ("LD {0:#010x}\n", "ST {0:#010x}\n"),
}
"""The lines for a read and for a write, of an address and a cycle."""
