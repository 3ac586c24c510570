"""The paper's dataflow in the whole design, at every level."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from segfold import load_config
from segfold.arch import sizes
from segfold.arch.transactions import IN_TILES
from segfold.harness.designs.compiled_cl import CompiledDesign
from segfold.harness.designs.functional import FunctionalDesign
from segfold.harness.designs.mixed import MixedDesign
from segfold.harness.designs.running import run_job
from segfold.harness.designs.verilated import VerilatedDesign, build_model
from segfold.harness.parts.choice import choose_parts
from segfold.host import build_job, read_c
from segfold.matrices import prepare
from tests.design.support import each_cycle, random_matrix
from tests.verilog.support import ORIGINAL, QUICK

ROWS = ORIGINAL.array.rows
each_level = pytest.mark.parametrize("level", ["fl", "cl", pytest.param("rtl", marks=pytest.mark.slow)])
seeds = st.integers(0, 2**16)


def image_of(a, b, config=ORIGINAL):
    operands = prepare(a, b, dtype=config.dtype)
    is_dense = operands.b.nnz == np.prod(b.shape)
    return build_job(
        operands, load_config(config, {"host.panel_width": config.array.cols} if is_dense else {})
    )


class Watcher:
    def __init__(self, link):
        self.links, self.seen = [link], []

    def see(self, link, lane, transaction, cycle):
        self.seen.append(transaction)


def watch(link, level, image, config=ORIGINAL):
    watcher, parts = Watcher(link), choose_parts(level)
    if level == "rtl":
        MixedDesign(image, config, parts, {}, watcher.links).run(image, watcher)
    else:
        run_job(image, config, parts, watcher=watcher)
    return watcher.seen


def first_picks(level, config):
    """On the example of the paper's section III-A. Row k of B holds only column k."""
    a = sparse.csr_array(np.array([[0, 0, 1], [0, 1, 1], [1, 0, 0], [1, 1, 0]]))
    first, *_ = watch("selection", level, image_of(a, sparse.eye_array(3), config), config)
    return sorted((row, segment.b.cols[0]) for segment in first.lanes for row in segment.a)


@each_level
def test_the_papers_example_gives_the_papers_four_pairs(level):
    assert first_picks(level, ORIGINAL) == [(0, 2), (1, 2), (2, 0), (3, 0)]


@pytest.mark.parametrize("level", ["fl", "cl"])
def test_it_does_at_full_size_and_only_with_whole_groups(level):
    assert first_picks(level, load_config("original")) == [(0, 2), (1, 2), (2, 0), (3, 0)]
    in_order = load_config(ORIGINAL, {"controller.whole_groups": False})
    assert first_picks(level, in_order) == [(0, 2), (1, 1), (2, 0), (3, 0)]


@pytest.mark.parametrize(("level", "slack"), [("fl", 1), ("cl", 1.02)])
def test_the_window_gets_each_k_of_a_tile_once(level, slack):
    """More tiles than their numbers can count, and empty rows among them."""
    a, config = random_matrix(700, 12, 0.15, 1), load_config(ORIGINAL, {"array.scratchpad_depth": 64})
    segments = watch("segment", level, image_of(a, sparse.eye_array(12), config), config)
    groups = len({(row // ROWS, k) for row, k in zip(*a.nonzero(), strict=True)})
    assert groups <= len(segments) <= slack * groups < 0.9 * a.nnz


def design_at(level, image):
    if level == "rtl":
        return VerilatedDesign(image.memory, image.job, ORIGINAL, build_model(ORIGINAL, QUICK))
    return (
        FunctionalDesign(image, ORIGINAL, choose_parts(level))
        if level == "fl"
        else CompiledDesign(image, ORIGINAL)
    )


def run_jobs(level, a, b, long_rows=(IN_TILES,)):
    """One after the other, without a reset. Checks each C, and returns the cycles, counters and memory."""
    image, results = image_of(a, b), []
    jobs = [image.job._replace(long_row=long_row) for long_row in long_rows]
    design = design_at(level, replace(image, job=jobs[0]))
    for number, job in enumerate(jobs):
        if number:
            image.memory[job.c_base :] = 0
            design.offer(job)
        assert design.advance(1_000_000)
        assert (read_c(image, ORIGINAL, design.done()) != a @ b).nnz == 0
        results.append((design.cycle, design.counts(), image.memory.tobytes()))
    return results


def check(level, a, b, *long_rows):
    results = run_jobs(level, a, b, *long_rows)
    if level == "rtl":
        assert results == run_jobs("cl", a, b, *long_rows)
    return [counts for _, counts, _ in results]


def with_row(a, row, values):
    a = a.toarray()
    a[row % len(a)] = values
    return sparse.csr_array(a)


@each_level
@settings(max_examples=8)
@given(st.integers(1, 3 * ROWS + 1), seeds)
def test_one_very_long_row(level, rows, seed):
    """It outgrows its cursor's lines, its queue of rows of B and the table."""
    a = with_row(random_matrix(rows, 300, 0.01, seed), seed, 1)
    check(level, a, random_matrix(300, 6, 0.3, seed))


@each_level
@settings(max_examples=8)
@given(st.integers(2, 4 * ROWS + 1), seeds)
def test_a_row_that_reruns_inside_a_tile(level, rows, seed):
    b = with_row(random_matrix(12, 60, 0.05, seed), 0, 1)
    a = with_row(random_matrix(rows, 12, 0.2, seed), seed, 1)
    (counts,) = check(level, a, b)
    assert counts["array"]["reruns"] > 0


@each_level
@settings(max_examples=8)
@given(st.integers(ROWS, 2 * ROWS + 1), seeds)
def test_a_full_table_of_groups(level, rows, seed):
    """The first row is far behind the others, whose groups wait for it."""
    ahead = sparse.hstack([sparse.csr_array((rows, 30), dtype=int), random_matrix(rows, 30, 0.6, seed)])
    a, b = with_row(ahead, 0, 1), with_row(random_matrix(60, 4, 0.8, seed), 0, 1)
    check(level, a, b)
    if level == "cl":
        tables = (state["b_loader"]["groups"] for state in each_cycle(a, b, ORIGINAL))
        assert max(table["made"] - table["left"] for table in tables) == sizes.group_slots(ORIGINAL)


@each_level
@settings(max_examples=8)
@given(
    st.integers(1, 5 * ROWS), st.sampled_from([0.1, 1]), st.permutations([IN_TILES, IN_TILES, 0, 3]), seeds
)
def test_jobs_change_the_dealing_without_a_reset(level, rows, density_b, long_rows, seed):
    """A dense B is cut into panels. Some rows of A are empty, and the last tile may be short."""
    check(
        level,
        random_matrix(rows, 10, 0.15, seed, skew=0.2),
        random_matrix(10, 14, density_b, seed),
        long_rows,
    )


@each_level
def test_each_job_is_dealt_as_it_asks(level):
    a, b = random_matrix(8 * ROWS, 6, 0.9, 1), random_matrix(6, 15, 1, 2)
    assert image_of(a, b).job.panels > 1
    counts = check(level, a, b, [IN_TILES, 0, IN_TILES])
    if level != "fl":
        tiled, free, again = np.diff([0, *(count["b_loader"]["slices"] for count in counts)])
        assert tiled == again == 8 * b.shape[0] * image_of(a, b).job.panels < free
