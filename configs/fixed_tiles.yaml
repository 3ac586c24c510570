# SegmentBC off: each pass over a row computes one fixed tile of array.cols columns.
extends: default
array:
  segment_bc: false
