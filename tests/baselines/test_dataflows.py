import numpy as np
import pytest

from segfold.baselines import schedules
from segfold.baselines.dataflows import DATAFLOWS, run_dataflow
from segfold.config import Config, load_config
from segfold.errors import ConfigError
from segfold.host.verify import verify
from tests.baselines.cases import CASES, operands_of, random


@pytest.mark.parametrize("name", DATAFLOWS)
@pytest.mark.parametrize("dtype", ["fp32", "int8"])
@pytest.mark.parametrize("case", CASES)
def test_computes_the_product(name, case, dtype):
    operands = operands_of(*CASES[case], dtype)
    result = run_dataflow(name, operands, Config())
    assert verify(operands, result.c) == (True, "")
    assert result.macs == operands.macs
    assert 0 <= result.load_balance <= 1


@pytest.mark.parametrize(
    ("name", "iterations", "reuse", "peak_partial_sums"),
    [
        ("inner", 32, (16, 1, 6), 4),
        ("outer", 12, (16, 8, 1), 128),
        ("gustavson", 12, (16, 4, 6), 64),
        ("segment", 24, (16, 4, 1), 64),
    ],
)
def test_dense_figures_follow_from_the_loop_order(name, iterations, reuse, peak_partial_sums):
    config = load_config(None, {"array.rows": 4, "array.cols": 8})
    result = run_dataflow(name, operands_of(np.ones((8, 6)), np.ones((6, 16))), config)
    assert (result.a_reuse, result.b_reuse, result.c_reuse) == reuse
    assert (result.iterations, result.peak_partial_sums, result.load_balance) == (
        iterations,
        peak_partial_sums,
        1,
    )


def test_balance_is_set_by_the_busiest_unit():
    b = np.tril(np.ones((2, 2)))
    config = load_config(None, {"array.rows": 2})
    assert run_dataflow("gustavson", operands_of(np.eye(2), b), config).load_balance == 3 / 4
    assert run_dataflow("inner", operands_of(np.ones((1, 2)), b), config).load_balance == 3 / 4


@pytest.mark.parametrize("window", [1, 3, 32])
def test_select_a_keeps_its_rules(window):
    operands = operands_of(random(40, 50, 0.2), random(50, 60, 0.3, 1))
    iterations = list(schedules.segment(operands.a, operands.b, 8, window, 4))
    for iteration in iterations:
        assert len({pair.m for pair in iteration}) == len(iteration)
        assert len({pair.m // 8 for pair in iteration}) == 1
        assert len({pair.b_first for pair in iteration}) <= window
        assert all(0 < pair.b_stop - pair.b_first <= 4 for pair in iteration)
    # No partial row of B goes to a tile twice, so it went to all of its rows at once.
    sent = [
        group for iteration in iterations for group in {(pair.m // 8, pair.b_first) for pair in iteration}
    ]
    assert len(sent) == len(set(sent))
    assert max(len({pair.b_first for pair in iteration}) for iteration in iterations) >= min(window, 2)


def test_the_papers_example_gives_the_papers_pairs():
    operands = operands_of(np.array([[0, 0, 1], [0, 1, 1], [1, 0, 0], [1, 1, 0]]), np.ones((3, 2)))
    a, b = operands.a, operands.b

    def first_pairs(schedule):
        return {(pair.m, a.indices[pair.a_position]) for pair in next(schedule)}

    assert first_pairs(schedules.segment(a, b, 4, 32, 16)) == {(0, 2), (1, 2), (2, 0), (3, 0)}
    assert first_pairs(schedules.gustavson(a, b, 4)) == {(0, 2), (1, 1), (2, 0), (3, 0)}
    assert first_pairs(schedules.outer(a, b, 4)) == {(2, 0), (3, 0), (1, 1), (3, 1)}


def test_an_unknown_dataflow_is_named():
    with pytest.raises(ConfigError, match="'row-wise', but must be one of inner"):
        run_dataflow("row-wise", operands_of(*CASES["1 x 1"]), Config())
