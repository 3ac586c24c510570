"""What `segfold export` writes: the design, its test benches, the C driver and the core file."""
