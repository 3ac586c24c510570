# 216 designs, among which --max-area finds the fastest that fits:
#   segfold sweep configs/sweeps/under_an_area.yaml --out best --max-area 1.5
version: 1
matrices:
  - stencil:100x100
  - powerlaw:3000,degree=8,seed=1
  - random:1000,density=0.02,seed=1
grid:
  array.rows: [8, 16]
  multicast.width: [4, 6, 8]
  controller.window: [16, 32]
  array.scratchpad_banks: [4, 8]
  array.scratchpad_depth: [640, 1280, 2560]
  cache.size: [128 KiB, 512 KiB, 1.5 MiB]
