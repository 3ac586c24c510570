# Every dynamic mechanism off: the base of the paper's breakdown.
extends: default
array:
  segment_bc: false
  spatial_folding: false
  mapping: zero_offset
controller:
  window: 1
tiling:
  fixed_tiles: true
