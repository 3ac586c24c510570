# Our own design, with a host that chooses nothing: A and B go to memory as they are, as with the C driver.
version: 1
controller:
  dealing: free
host:
  direction: given
  row_order: given
  panel_width: 4294967296
  split_rows: false
