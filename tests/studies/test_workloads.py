import json

import numpy as np
import pytest
from scipy import sparse

from segfold import ConfigError, load_matrix, read_matrix, simulate
from segfold.studies.spec import read_spec
from tests.studies.support import read_csv, segfold, start_cluster, write_spec

A, P = "random:60,density=0.1,seed=1", "random:60x20,density=0.15,seed=2"
CHAIN = f"""
architectures: [segfold, spada]
workloads:
  galerkin:
    - {{name: AP, a: "{A}", b: "{P}", repeat: 3}}
    - {{name: RAP, a: "{P}", transpose: a, b: "step:AP", repeat: 1e2}}
    - stencil:5
"""
REPEATS = {"AP": 3, "RAP": 100, "stencil:5": 1}


def by_hand(arch, **config):
    first = simulate(A, P, arch=arch, config=config)
    second = simulate(load_matrix(P).T, first.c, arch=arch, config=config)
    return dict(zip(REPEATS, (first, second, simulate("stencil:5", arch=arch, config=config)), strict=True))


def total(results, figure):
    return sum(REPEATS[name] * figure(result.stats) for name, result in results.items())


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain")
    spec = write_spec(folder, CHAIN + "matrices: [stencil:6]\ngrid: {array.rows: [2, 16]}")
    result = segfold("sweep", spec, "--out", folder / "out", "-j", 1)
    assert result.exit_code == 0, result.output
    return spec, folder / "out"


@pytest.mark.parametrize(("arch", "rows"), [("segfold", 2), ("segfold", 16), ("spada", 16)])
def test_a_sweep_gives_each_step_on_its_own_designs_c_and_the_total(swept, arch, rows):
    out, expected = swept[1], by_hand(arch, **{"array.rows": rows})

    def of_design(table):
        return [row for row in read_csv(out / table) if (row["arch"], row["array.rows"]) == (arch, str(rows))]

    steps, (single, whole) = of_design("steps.csv"), of_design("sweep.csv")
    assert {row["step"]: (int(row["repeat"]), int(row["cycles"])) for row in steps} == {
        name: (REPEATS[name], result.stats.cycles) for name, result in expected.items()
    }
    for row in steps[:2]:
        np.testing.assert_array_equal(
            read_matrix(out / row["c_file"]).toarray(), expected[row["step"]].c.toarray()
        )
    assert (steps[2]["c_file"], single["steps"], whole["steps"], whole["matrix"]) == ("", "", "3", "galerkin")
    for key in ("cycles", "macs", "dram_read_bytes", "dram_write_bytes"):
        assert int(whole[key]) == total(expected, lambda stats, key=key: stats[key])
    assert float(whole["energy_pj"]) == pytest.approx(total(expected, lambda stats: stats.energy["total_pj"]))


def test_the_front_weighs_a_workload_as_one_matrix(swept):
    cycles = [int(row["cycles"]) for row in read_csv(swept[1] / "sweep.csv") if row["arch"] == "segfold"]
    found = [float(row["geomean_cycles"]) for row in read_csv(swept[1] / "pareto.csv")]
    assert found == pytest.approx([(cycles[0] * cycles[2]) ** 0.5, (cycles[1] * cycles[3]) ** 0.5], abs=0.1)


def test_compare_takes_the_sweeps_results_and_makes_a_damaged_c_again(swept):
    spec, out = swept
    before = sorted((out / "results").iterdir())
    damaged = out / read_csv(out / "steps.csv")[3]["c_file"]
    whole = read_matrix(damaged).toarray()
    damaged.write_bytes(damaged.read_bytes()[:-30])
    words = "compare", spec, "--set=array.rows=16", "--out", out
    single, workload = json.loads(segfold(*words, "--json").stdout)["workloads"]
    assert sorted((out / "results").iterdir()) == before
    np.testing.assert_array_equal(read_matrix(damaged).toarray(), whole)
    assert [(step["name"], step["repeat"]) for step in workload["steps"]] == list(REPEATS.items())
    assert single["totals"][0]["cycles"] == simulate("stencil:6").stats.cycles
    expected = {arch: total(by_hand(arch), lambda stats: stats.cycles) for arch in ("segfold", "spada")}
    assert {one["arch"]: one["cycles"] for one in workload["totals"]} == expected
    last = segfold(*words).stdout.partition("galerkin")[2].partition("Total")[2]
    assert all(f"{cycles:,}" in last for cycles in expected.values())
    assert "use `segfold sweep`" in segfold("compare", spec).stderr


def test_a_step_that_fails_takes_only_its_readers_with_it(tmp_path):
    sparse.save_npz(tmp_path / "large.npz", sparse.csr_array([[100, 100], [0, 1]]))
    steps = "[{name: one, a: large.npz}, {name: two, a: 'step:one'}, {name: three, a: 'step:two'}, large.npz]"
    spec = write_spec(tmp_path, f"workloads: {{w: {steps}}}\ngrid: {{dtype: int8}}")
    result = segfold("sweep", spec, "--out", tmp_path / "out", "-j", 1)
    assert result.exit_code == 1 and "step two: A[0, 0] = 20000" in result.stderr
    rows = read_csv(tmp_path / "out" / "steps.csv")
    assert [row["status"] for row in rows] == ["ok", "failed", "failed", "ok"]
    assert "needs the C of two" in rows[2]["error"]
    (whole,) = read_csv(tmp_path / "out" / "sweep.csv")
    assert (whole["status"], whole["cycles"]) == ("failed", "")


def test_an_empty_c_goes_on_and_crosses_a_cluster(tmp_path):
    spec = write_spec(tmp_path, "workloads: {w: [{name: none, a: 'random:5,density=0'}, 'step:none']}")
    with start_cluster(tmp_path, 1) as cluster:
        result = segfold("sweep", spec, "--out", tmp_path / "out", "--scheduler", cluster.scheduler_address)
    assert result.exit_code == 0, result.output
    last = read_csv(tmp_path / "out" / "steps.csv")[-1]
    assert read_matrix(tmp_path / "out" / last["c_file"]).shape == (5, 5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("workloads: [a.mtx]", "a line `NAME:` for each"),
        ("workloads: {w: []}", "a workload is empty"),
        ("workloads: {w: [{name: x, a: 'step:x'}]}", "no earlier step is named x"),
        ("workloads: {w: [{name: x, a: a.mtx}, 'step:y']}", "no earlier step is named y. It can be x"),
        ("workloads: {v: [{name: x, a: a.mtx}], w: ['step:x']}", "no earlier step is named x"),
        ("matrices: ['step:x']", "Only a later step of a workload"),
        ("workloads: {w: [a.mtx, a.mtx]}", "a.mtx is given twice"),
        ("matrices: [a.mtx]\nworkloads: {a.mtx: [b.mtx]}", "line 2: a.mtx is given twice"),
        ("workloads: {w: [{a: a.mtx, transpose: b}]}", "unknown operand b"),
        *((f"workloads: {{w: [{{a: a.mtx, repeat: {n}}}]}}", f"repeat is {n}") for n in (0, 1.5, "many")),
    ],
)
def test_a_mistake_in_a_workload_is_named(tmp_path, text, cause):
    with pytest.raises(ConfigError, match=cause):
        read_spec(write_spec(tmp_path, text))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["stencil:3"], "not for a spec"),
        (["--dataflows"], "not for a spec"),
        (["--chart=c.png"], "one workload"),
    ],
)
def test_compare_refuses_what_does_not_go_with_a_spec(tmp_path, words, cause):
    result = segfold("compare", write_spec(tmp_path, "matrices: [stencil:3, stencil:4]"), *words)
    assert result.exit_code == 2 and cause in result.stderr
