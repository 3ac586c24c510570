# The small machine of docs/walkthrough.md.
extends: plain
array:
  rows: 3
  cols: 4
  fifo_depth: 2
  scratchpad_depth: 4
  scratchpad_banks: 1
  drain_width: 2
controller:
  window: 6
multicast:
  width: 2
  row_queue_depth: 4
cache:
  size: 4096
  ways: 2
  banks: 4
  pointer_size: 1024
dram:
  model: fixed
  latency: 4
