# How the window and the multicast width act on three kinds of matrix. It needs no download.
#   segfold sweep configs/sweeps/window_and_width.yaml --out sweep
version: 1
matrices:
  - name: stencil
    a: stencil:100x100
  - name: graph
    a: powerlaw:3000,degree=6,seed=1
  - name: uniform
    a: random:500,density=0.03,seed=1
    b: random:500,density=0.03,seed=2
architectures: [segfold]
configs: [default]
grid:
  controller.window: [4, 8, 16, 32, 64]
  multicast.width: [2, 4, 8]
