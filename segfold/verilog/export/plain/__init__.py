"""Verilog-2005 from the few forms of SystemVerilog that PyMTL3 writes, line for line and with its comments.

Yosys could convert the design too, but writes a netlist, in which the blocks and most names are gone.
"""
