# SegmentBC off: each pass over a row computes one fixed tile of array.cols columns.
extends: paper
array:
  segment_bc: false
