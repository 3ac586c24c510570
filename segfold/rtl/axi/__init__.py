"""`segfold_axi`: the accelerator behind AXI4 masters and AXI4-Lite registers. See docs/integration.md."""
