# Cycles against area for the PE FIFOs and the scratchpads, on ten matrices of the paper's Fig. 8.
#   segfold sweep configs/sweeps/depths.yaml --out depths --liberty asap7
version: 1
matrices: [bcspwr06, ca-CondMat, ca-GrQc, delaunay_n13, flowmeter0, fv1, gemat1, psse1, rdb5000, tols4000]
values: pattern
grid:
  array.fifo_depth: [2, 3, 4]
  array.scratchpad_depth: [640, 1280, 2560]
  array.scratchpad_banks: [4, 8]
