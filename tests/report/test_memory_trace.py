import json
import re

import pytest

from segfold import MemoryModel, simulate
from tests.report.support import run

MATRIX = "random:30,density=0.2,seed=1"


def traced(path, *words):
    stats = json.loads(run(MATRIX, "--memory-trace", path, "--json", *words).stdout)
    return stats, [line.split(" ") for line in path.read_text().splitlines()]


@pytest.mark.parametrize("arch", ["segfold", "spada", "flexagon-op"])
def test_it_has_every_burst_in_order_and_leaves_the_run_alone(arch, tmp_path):
    stats, lines = traced(tmp_path / "a.trace", "--arch", arch)
    plain = simulate(MATRIX, arch=arch).stats
    assert (stats["cycles"], stats["counters"]) == (plain.cycles, plain.counters)
    assert all(re.fullmatch(r"0x[0-9a-f]{6}[02468ace]0 (READ|WRITE) \d+", " ".join(line)) for line in lines)
    kinds, cycles = [line[1] for line in lines], [int(line[2]) for line in lines]
    assert (32 * kinds.count("READ"), 32 * kinds.count("WRITE")) == (
        plain.dram_read_bytes,
        plain.dram_write_bytes,
    )
    assert cycles == sorted(cycles) and plain.cycles / 2 < cycles[-1] < plain.cycles
    _, other = traced(tmp_path / "b.trace", "--arch", arch, "--memory-trace-format=ramulator2")
    assert other == [[{"READ": "LD", "WRITE": "ST"}[kind], address] for address, kind, _ in lines]


class Listing(MemoryModel):
    seen = []  # noqa: RUF012

    def read(self, access):
        kind = "WRITE" if access.operand == "c" else "READ"
        self.seen += [
            [f"{access.address + at:#010x}", kind, str(access.cycle)] for at in range(0, access.size, 32)
        ]
        return 9


@pytest.mark.parametrize("words", [[], ["--refine=multicast=rtl", "--set=array.rows=2"]])
def test_it_is_what_a_memory_is_asked(words, tmp_path):
    Listing.seen.clear()
    assert traced(tmp_path / "a.trace", f"--component=dram={__name__}:Listing", *words)[1] == Listing.seen


def test_other_traces_of_the_run_add_nothing_to_it(tmp_path):
    others = "--line-trace", "--cycles=0:2", "--trace", tmp_path / "a.pftrace", "--explain"
    assert traced(tmp_path / "a.trace", *others)[1] == traced(tmp_path / "b.trace")[1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--memory-trace=a.trace", "--level=fl"], "needs a clock"),
        (["--memory-trace=a.trace.gz"], "in the format .gz"),
        (["--memory-trace=a.txt", "--out=a.txt"], "must name different files"),
        (["--memory-trace-format=ramulator2"], "needs --memory-trace"),
    ],
)
def test_a_trace_that_cannot_be_had_is_refused_before_the_run(words, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(MATRIX, *words)
    assert result.exit_code and cause in result.stderr
    assert not result.stdout and not list(tmp_path.iterdir())
