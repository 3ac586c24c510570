import json
import re
import shutil

import numpy as np
import pytest

from segfold.config.keys import spelled
from segfold.matrices import write_matrix
from segfold.report.heat import heat_map
from segfold.report.table import format_energy
from tests.report.support import EVENTFUL, EXAMPLE, QUICK_FLAGS, run

ODD_NAME = "<img src=x onerror=alert(1)>&amp;{{7*7}}\"'<!--<script>.mtx"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Open the report of a run. Any console message, error, dialog or fetch fails the test."""
    page, path, problems = browser.new_page(), tmp_path / "run.html", []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, problems.append)
    page.on("request", lambda r: r.url.startswith(("data:", "blob:", path.as_uri())) or problems.append(r))

    def open_report(*arguments):
        stats = json.loads(run(*arguments, "--json", "--report", path).stdout)
        page.goto(path.as_uri())
        page.evaluate("stepperReady")
        return page, stats

    yield open_report
    page.close()
    assert problems == []


def test_the_step_through(show):
    page, stats = show(*EXAMPLE)

    def texts(kind):
        return page.locator(f"#array .{kind}").all_text_contents()

    assert page.inner_text("#cycle") == "Cycle 52"
    assert texts("virtual") == ["A row 0", "A row 3", "A row 1", "A row 2"]
    page.click("#back")
    for _ in range(4):
        page.keyboard.press("ArrowLeft")
    assert page.inner_text("#cycle") == "Cycle 47"
    assert "to PE rows 0, 1: columns 1, 3, 4, 6" in page.inner_text("#multicasts")
    page.click("#next-spill")
    assert (texts("direct"), texts("spill"), texts("far")) == (["7"], [], ["#1"])
    assert [len(texts(kind)) for kind in ("hop", "shift", "move")] == [4, 2, 6]
    assert "banks busy" in page.text_content("#array")
    page.fill("#slider", "58")
    assert (texts("direct"), texts("spill")) == ([], ["7"])
    assert [len(texts(kind)) for kind in ("bank-wait", "bank-collide", "stored")] == [1, 0, 1]
    page.click("#forward")
    assert [len(texts(kind)) for kind in ("bank-wait", "bank-collide", "stored")] == [0, 1, 1]
    page.click("#next-claim")
    assert page.inner_text("#cycle") == "Cycle 60"
    assert "PE row 1 borrows 1 PE of PE row 0." in page.inner_text("#events")
    assert len(texts("loan")) == 1
    assert page.is_disabled("#next-claim") and page.is_disabled("#next-recall")
    page.click("#next-rerun")
    assert "ends A row 1 with 6 columns, and needs a rerun from column 8" in page.inner_text("#events")
    page.click("#next-rerun")
    assert "PE row 0 is dealt A row 1 (5 elements, rerun from column 8" in page.inner_text("#events")
    page.click("#forward")
    assert "rerun of A row 1" in texts("virtual")
    page.fill("#slider", str(stats["cycles"] - 2))
    page.click("#play")
    page.get_by_text(f"Cycle {stats['cycles'] - 1}", exact=True).wait_for()
    assert page.inner_text("#play") == "Play"


def test_every_cycle_of_a_run_with_recalls_is_drawn(show, tmp_path):
    paths = [tmp_path / "a.mtx", tmp_path / "b.mtx"]
    for path, matrix in zip(paths, EVENTFUL, strict=True):
        write_matrix(path, matrix.astype("float32"))
    page, _ = show(*paths, *QUICK_FLAGS, "--cycles", "0:1000")
    text = page.evaluate("""() => Array.from({ length: +slider.max + 1 }, (_, cycle) => {
        slider.value = cycle; slider.oninput(); return stepper.innerHTML; }).join()""")
    assert "undefined" not in text and "NaN" not in text
    assert 'class="twin"' in text and "sends a stray of column" in text
    page.fill("#slider", "0")
    page.click("#next-recall")
    assert "recalls its PEs from PE row" in page.inner_text("#events")


def test_the_papers_example_shows_its_tile_and_its_groups(show):
    a, b = (EXAMPLE[0].with_name(f"paper_{name}.mtx") for name in "ab")
    page, _ = show(a, b, "--config", "original")
    assert "rows dealt in tiles of 16" in page.inner_text("header")
    assert "PE rows per multicast\t2.00" in page.inner_text(".facts")
    for _ in range(8):
        if not page.inner_text("#multicasts"):
            page.click("#back")
    assert page.locator("#array .last").count() == 2
    page.click("#back")
    assert re.findall(r"to PE rows (.*):", page.inner_text("#multicasts")) == ["2, 3", "0, 1"]
    assert "A row 3 (2 elements, tile 0)" in page.text_content("#array")


def test_figures_and_timeline(show):
    page, stats = show("powerlaw:300,degree=6,seed=1", "--cycles", "400:420")
    assert f"{stats['cycles']:,}" in page.inner_text(".figures")
    legend = page.locator("#timeline p").first
    assert f"in use {round(100 * stats['utilisation'], 1):g}%" in legend.inner_text()
    page.locator("#timeline svg").first.hover()
    assert "in cycles 0:" not in legend.inner_text()
    assert page.locator("#heat td").count() == 256
    assert f"banks busy\t\t{stats['lost_cycles']['banks_busy']:,.0f}\t" in page.inner_text(".bars").replace(
        "\n", ""
    )


def test_the_changes_that_were_tried_are_listed_in_order(show):
    page, stats = show("stencil:8x8", "--set=multicast.width=1", "--explain", "--cycles", "0:3")
    _, *rows = (text.split("\t") for text in page.locator("#what-if tr").all_inner_texts())
    assert [row[:2] for row in rows] == [
        [spelled(one["set"]), f"{one['cycles']:,}"] for one in stats["what_if"]
    ]


def test_the_heat_map_can_be_read_at_a_low_use():
    cells, scale = heat_map(np.array([[0, 0.0004, 0.00999, 0.012], [0.004, 0.04, 0.0001, 0.0125]]))
    assert [cell.label for cell in cells[0]] == ["0", "0.040", "1.0", "1.2"]
    assert [cell.heat for cell in cells[1][:3]] == pytest.approx([0.5, 1, 0])
    assert [mark.label for mark in scale] == ["0.040", "0.13", "0.40", "1.3", "4.0"]
    assert [mark.heat for mark in scale] == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    (cells,), _ = heat_map(np.array([[0.005, 0.01, 0.02]]))
    assert [cell.heat for cell in cells] == pytest.approx([0, 0.5, 1])


def test_panels_have_a_tab(show):
    page, stats = show("random:40,density=1", "--set=host.panel_width=16", "--cycles", "0:3")
    page.get_by_role("button", name="As the accelerator gets them").click()
    assert f"{stats['tiles']} column panels" in page.locator(".view:visible").inner_text()


def test_a_file_name_stays_text(show, tmp_path):
    path = shutil.copy(EXAMPLE[0], tmp_path / ODD_NAME)
    page, _ = show(path)
    assert page.inner_text("h1").startswith(str(path))
    assert ODD_NAME in page.title()
    assert page.locator("h1 *, img").count() == 0


@pytest.mark.parametrize("size", [1, 64])
def test_the_smallest_and_largest_arrays(show, size):
    page, _ = show(
        *EXAMPLE[:2], "--set", f"array.rows={size}", "--set", f"array.cols={size}", "--cycles", "0:3"
    )
    assert page.locator("#heat td").count() == size * size


def test_an_empty_product(show, tmp_path):
    (tmp_path / "zero.mtx").write_text("%%MatrixMarket matrix coordinate real general\n3 3 0\n")
    page, _ = show(tmp_path / "zero.mtx")
    assert page.inner_text("#cycle") == "Cycle 0"


def test_the_report_of_ca_condmat_is_small(suitesparse_folder, show, tmp_path):
    page, _ = show(suitesparse_folder / "ca-CondMat.mtx")
    assert (tmp_path / "run.html").stat().st_size < 5e6
    assert "Sampled in 4,096 cycles" in page.inner_text("body")


def test_energy_is_shown_and_the_clock_where_it_was_measured(tmp_path):
    stats = json.loads(run(*EXAMPLE, "--report", tmp_path / "run.html", "--json").stdout)
    text = (tmp_path / "run.html").read_text(encoding="utf-8")
    parts = [f"<th>{name.replace('_', ' ')}</th>" for name in stats["energy"]["components_pj"]]
    for part in ("<h2>Energy", *parts, format_energy(stats["energy"]["total_pj"])):
        assert part in text
    assert " MHz" not in text
    run("stencil:3x3", "--report", tmp_path / "default.html")
    assert " MHz" in (tmp_path / "default.html").read_text(encoding="utf-8")


def test_a_long_range_is_cut_and_the_page_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("segfold.report.page._MOST_CYCLES", 10)
    run(*EXAMPLE, "--report", tmp_path / "run.html", "--cycles", "5")
    text = (tmp_path / "run.html").read_text(encoding="utf-8")
    assert "Step through cycles 5 to 14" in text
    assert "holds the first 10 of the cycles" in text


def page_data(path):
    return json.loads(re.search(r'<script id="data".*?>(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def test_without_cycles_the_report_skips_the_wait_for_dram_and_a_trace_does_not(tmp_path, monkeypatch):
    monkeypatch.setattr("segfold.cli.run._TRACED_CYCLES", 20)
    slow = "stencil:8x8", "--set", "array.rows=2", "--set", "dram.model=fixed", "--set", "dram.latency=200"
    result = run(*slow, "--report", tmp_path / "run.html", "--line-trace")
    data = page_data(tmp_path / "run.html")
    (first, end), timeline = data["stepped"], data["timeline"]
    in_use = np.repeat(timeline["charts"][0]["series"][0]["values"], np.diff(timeline["edges"]))
    assert end - first == 20
    assert in_use[:500].sum() == 0
    assert in_use[first:end].sum() >= 0.9 * np.convolve(in_use, np.ones(20)).max()
    assert "Traced cycles 0:20 " in result.stderr
    assert f"steps through cycles {first}:{end} " in result.stderr


def test_the_timeline_leaves_out_what_hardly_happened(tmp_path):
    def titles(*arguments):
        run(*arguments, "--cycles", "0:1", "--report", tmp_path / "run.html")
        return {chart["title"] for chart in page_data(tmp_path / "run.html")["timeline"]["charts"]}

    eventful, plain = (
        titles("random:30,density=0.2", *QUICK_FLAGS),
        titles("random:3,density=0.4", *QUICK_FLAGS),
    )
    assert eventful - plain == {"Scratchpad slots in use", "Per 1,000 cycles"}
