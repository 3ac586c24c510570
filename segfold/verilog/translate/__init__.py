"""From PyMTL3 RTL to SystemVerilog."""
