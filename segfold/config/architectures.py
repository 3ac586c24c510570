"""The names of the accelerators that a product can run on."""

BASELINES = ("spada", "flexagon-ip", "flexagon-op", "flexagon-gust")
ARCHITECTURES = ("segfold", *BASELINES)
