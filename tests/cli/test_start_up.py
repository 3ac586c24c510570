"""What a warm run at CL does without, since importing it would take longer than a short run."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent
RUN = """
import sys
from segfold.cli.main import main

main(sys.argv[1:], standalone_mode=False)
print("Imported:", *(name for name in ("numba", "segfold.baselines", "segfold.rtl") if name in sys.modules))
"""
OWN = """
from segfold import MemoryModel
from segfold.cl import MulticastCL

stock_tick = MulticastCL.tick


class Counting(MulticastCL):
    counters = ("ticks",)

    def tick(s, selection, delivery):
        stock_tick(s, selection, delivery)
        s.ticks += 1


class Slow(MemoryModel):
    def read(self, access):
        return 50
"""


def python(program, *arguments):
    return subprocess.check_output([sys.executable, "-c", program, *arguments], cwd=ROOT, text=True)


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--json"],
        ["--config=tuned"],
        ["--component=multicast={own}:Counting", "--component=dram={own}:Slow"],
    ],
)
def test_a_warm_run_imports_neither_numba_nor_the_rtl_nor_the_baselines(options, tmp_path):
    (own := tmp_path / "own.py").write_text(OWN)
    arguments = ["run", "stencil:6x6", *(option.format(own=own) for option in options)]
    python(RUN, *arguments)
    assert python(RUN, *arguments).splitlines()[-1] == "Imported:"
