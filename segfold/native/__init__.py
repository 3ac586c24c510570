"""All that compiles machine code or calls it."""
