"""Monitors hold components to their contracts, by what crosses their links. See docs/contracts.md."""

from segfold.harness.monitors.dispatch import MONITORS, Monitors

__all__ = ["MONITORS", "Monitors"]
