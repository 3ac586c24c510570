"""What SegFold is compared with: Spada, Flexagon and the static dataflows. See docs/baselines.md."""

from segfold.baselines.hardware import BaselineRun, Flexagon, Spada
from segfold.baselines.interface import run_baseline

__all__ = ["BaselineRun", "Flexagon", "Spada", "run_baseline"]
