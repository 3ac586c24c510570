# The paper's machine, without those of our additions that can be turned off.
version: 1
array:
  fifo_depth: 16
  scratchpad_banks: 1
  eager_claims: true
controller:
  dealing: tiles
  whole_groups: true
  window: 32
host:
  direction: given
  row_order: given
  split_rows: false
multicast:
  width: 4
  row_queue_depth: 4
