"""What the levels share: messages, links, counters, memory formats and the structural top."""
