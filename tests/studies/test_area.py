import pytest

from segfold import load_config
from segfold.cost.synthesis.estimate import estimate
from segfold.studies.area import design_rows
from tests.studies.support import read_csv, segfold, stored, write_spec

GRID = """
matrices: [stencil:12x12]
grid:
  array.rows: [1, 4, 16]
  cache.size: [64 KiB, 6 MiB]
  sram.um2_per_bit: [0.0604, 0.05]
"""


def chip_area_um2(row):
    keys = ("array.rows", "cache.size", "sram.um2_per_bit")
    return estimate(load_config({key: row[key] for key in keys})).chip_area_um2


def test_a_limit_runs_only_what_fits_and_names_the_fastest(tmp_path):
    spec, out = write_spec(tmp_path, GRID), tmp_path / "out"
    result = segfold("sweep", spec, "--out", out, "-j", 1, "--max-area", "0.8 mm²")
    assert result.exit_code == 0
    rows = read_csv(out / "sweep.csv")
    assert [float(row["chip_area_um2"]) for row in rows] == pytest.approx(list(map(chip_area_um2, rows)))
    assert [row["status"] for row in rows] == ["ok", "ok", "too_large", "too_large"] * 2 + ["too_large"] * 4
    assert len(stored(out)) == 2
    assert (
        "Fastest of 4 designs within 0.8 mm2: config=default array.rows=4 cache.size=64KiB " in result.stdout
    )
    assert "sram.um2_per_bit=0.05\n" in result.stdout and "8 over the limit" in result.stdout

    # Without the limit, the large cache is no longer free: it gains nothing here, so it is off the front.
    assert "4 already stored" in segfold("sweep", spec, "--out", out, "-j", 1).stdout
    front = [row for row in read_csv(out / "pareto.csv") if row["pareto"] == "true"]
    assert [(row["array.rows"], row["cache.size"]) for row in front] == [
        (n, "65536") for n in ("1", "4", "16")
    ]
    assert not (out / "earlier").exists()


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("1000um2", "no design fits 0.001 mm2: the smallest whole chip takes 0."),
        *((bad, "must be an area above 0") for bad in ("0", "-1", "nan", "inf", "1 cm2", "")),
    ],
)
def test_a_limit_that_nothing_meets_is_an_error_before_any_run(tmp_path, limit, cause):
    result = segfold("sweep", write_spec(tmp_path, GRID), "--out", tmp_path / "out", f"--max-area={limit}")
    assert result.exit_code and cause in result.stderr
    assert not stored(tmp_path / "out")


def test_the_pareto_front_holds_the_designs_that_no_other_beats():
    designs = {"small": (1, 90, 160), "tie": (1, 160, 90), "poor": (2, 120, 120), "fast": (3, 10, 40)}
    designs |= {"slow": (1, 200, 200), "failed": (0.5, 1, None), "no_rtl": (None, 1, 1)}
    rows = [
        {
            "matrix": matrix,
            "config": name,
            "cycles": count,
            "chip_area_um2": area,
            "area_um2": 0,
            "area_from": "",
        }
        for name, (area, *cycles) in designs.items()
        for matrix, count in zip("ab", cycles, strict=True)
    ]
    found = {row["config"]: (row["geomean_cycles"], row["pareto"]) for row in design_rows(rows, [])}
    assert found == {
        **{"small": (120, True), "tie": (120, True), "poor": (120, False)},
        **{"fast": (20, True), "slow": (200, False)},
    }
