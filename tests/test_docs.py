"""The manual's examples run, and its tables and links are current."""

import importlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from segfold import load_matrix, simulate
from segfold.arch.counters import COUNTERS
from segfold.cli.main import main
from segfold.fl import WindowFL

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.slow
def test_tutorial(tmp_path):
    for folder in ("segfold", "tests"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(tmp_path)}
    blocks = code_blocks("docs/tutorial.md")
    assert [kind for kind, _ in blocks].count("diff") == 3
    for kind, text in blocks:
        command = ["git", "apply"] if kind == "diff" else ["bash", "-e"]
        done = subprocess.run(
            command, input=text, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, text + done.stdout + done.stderr
    assert "verified against SciPy" in done.stdout


def python_example(page):
    """Runs a page's example, and returns its variables."""
    (example,) = (text for kind, text in code_blocks(page) if kind == "python")
    exec(example, variables := {})
    return variables


def test_python_example_of_the_readme(capsys):
    result, a = python_example("README.md")["result"], load_matrix("powerlaw:2000")
    assert abs(result.c - a @ a.T).max() < 1e-5 * abs(a @ a.T).max()
    command = CliRunner().invoke(main, ["run", "powerlaw:2000", "--set=array.rows=8", "--json"])
    assert capsys.readouterr().out == f"{json.loads(command.stdout)['cycles']} (2000, 2000)\n"


def test_python_example_of_the_api(capsys):
    variables = python_example("docs/api.md")
    a, result = variables["a"], variables["result"]
    np.testing.assert_allclose(result.c.toarray(), (a @ a.T).toarray(), rtol=1e-5)
    same = simulate(a, a.T, config={"array.rows": 8}).stats
    assert capsys.readouterr().out == f"{same.cycles} {same.dram_read_bytes} {(a @ a.T).nnz}\n"


def test_python_examples_of_a_datatype_and_a_hook(capsys):
    python_example("docs/datatypes.md")
    assert 0.001 < float(capsys.readouterr().out) < 1 / 16
    python_example("docs/hooks.md")
    assert int(capsys.readouterr().out) == pytest.approx(simulate("stencil:20x20").stats.cycles, rel=0.05)


def test_python_example_of_extending_counts_what_select_a_chooses(capsys):
    chosen = []

    class Watched(WindowFL):
        def select_a(s, free):
            chosen.append(super().select_a(free))
            return chosen[-1]

    python_example("docs/extending.md")
    assert simulate("stencil:20x20", level="fl", components={"window": Watched}).stats.verified
    assert capsys.readouterr().out == f"{sum(map(bool, chosen))}\n"


@pytest.mark.parametrize(
    "package",
    [
        "segfold",
        "segfold.fl",
        "segfold.cl",
        "segfold.rtl",
        "segfold.datatypes",
        "segfold.host",
        "segfold.testing",
    ],
)
def test_the_api_page_lists_just_the_public_names(package):
    section = (ROOT / "docs" / "api.md").read_text().split(f"### {package}\n")[1].split("\n#")[0]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)))
    module = importlib.import_module(package)
    assert sorted(listed) == sorted(module.__all__)
    assert all(getattr(module, name) for name in listed)


def test_every_statistic_and_counter_is_documented():
    page = (ROOT / "docs" / "statistics.md").read_text()
    assert [key for key in simulate([[1]]).stats if f"`{key}`" not in page] == []
    for component, counters in COUNTERS.items():
        for name, unit, meaning, _ in counters:
            assert f"| `{component}` | `{name}` | {unit} | {meaning} |" in page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_index_lists_every_page_in_one_section():
    index = ROOT / "docs" / "README.md"
    _, *sections = re.split(r"^## ", index.read_text(), flags=re.MULTILINE)
    assert [section.split()[0] for section in sections] == ["Using", "Extending", "Reference"]
    listed = {page.name: sum(f"]({page.name})" in section for section in sections) for page in PAGES[1:]}
    assert [name for name, count in listed.items() if count != 1] == [index.name]
