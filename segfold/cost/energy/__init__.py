"""The energy of a run, from its counters."""
