"""Area and timing, from Yosys and OpenSTA."""
