"""The manual's examples run, and its tables and links are current."""

import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from segfold import simulate
from segfold.arch.counters import COUNTERS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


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


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/extending.md"])
def test_python_example(page, capsys):
    (example,) = (text for kind, text in code_blocks(page) if kind == "python")
    exec(example, {})
    assert int(capsys.readouterr().out.split()[0]) > 0


@pytest.mark.parametrize(
    "package", ["segfold", "segfold.fl", "segfold.cl", "segfold.rtl", "segfold.host", "segfold.testing"]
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
