import pytest

from segfold.matrices import read_matrix
from segfold.matrices.formats import cells, clean_table, table, text


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path_factory, request):
    """No test may reach the real collection, nor the user's cache but for its compiled model."""
    monkeypatch.setenv("SEGFOLD_OFFLINE", "1")
    if request.path.name not in ("test_memory.py", "test_format_option.py"):
        monkeypatch.setenv("SEGFOLD_CACHE", str(tmp_path_factory.getbasetemp() / "matrix-cache"))


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read bytes or text from a file whose name gives no hint of its format."""
    path = tmp_path_factory.mktemp("read") / "input"

    def read(content, format=None):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_matrix(path, format=format)

    return read


@pytest.fixture(params=["scipy", "numpy", "exact", "tiny blocks"])
def parser(request, monkeypatch):
    """Send even a small file down each path, which must all agree."""
    if request.param in ("scipy", "tiny blocks"):
        monkeypatch.setattr(clean_table, "MIN_ENTRIES", 1)
    if request.param == "exact":
        monkeypatch.setattr(table, "_floats", lambda *_: None)
        monkeypatch.setattr(cells.Picker, "_pick_regular", lambda *_: None)
    if request.param == "tiny blocks":
        monkeypatch.setattr(text, "BLOCK_BYTES", 3)
