# SegmentBC off: the host cuts C into fixed tiles of the array's size.
extends: default
array:
  segment_bc: false
tiling:
  fixed_tiles: true
