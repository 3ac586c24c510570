"""The RTL as Verilog: translated, simulated and exported."""
