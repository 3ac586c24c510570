import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No test may download a matrix. Those of the downloader lift this for their own loopback server.
os.environ["SEGFOLD_OFFLINE"] = "1"

# PyMTL3 and Numba make millions of objects that live long, and which the collector would go through often.
gc.set_threshold(100_000)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def suitesparse_folder():
    """The folder that holds the paper's matrices."""
    folder = os.environ.get("SEGFOLD_MATRICES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set SEGFOLD_MATRICES to a folder with the paper's SuiteSparse matrices")
    return Path(folder)
