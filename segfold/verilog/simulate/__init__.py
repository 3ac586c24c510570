"""From SystemVerilog to a library that a loop can tick."""
