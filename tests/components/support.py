"""The small configuration of the component tests, for the tests of the whole design."""

from segfold.testing.stimuli import small

__all__ = ["small"]
