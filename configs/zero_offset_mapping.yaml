# The IPM off: every segment enters its row at the first PE.
extends: default
array:
  mapping: zero_offset
