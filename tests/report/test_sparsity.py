import base64
import io

import numpy as np
import PIL.Image
from scipy import sparse

from segfold.host.rewrite import Rewritten
from segfold.report.sparsity import views
from tests.design.support import random_matrix
from tests.report.support import SMALL, replay

A, B = abs(random_matrix(40, 12, 0.2, seed=3, skew=0.1)), abs(random_matrix(12, 30, 0.2, seed=4))


def inked(plot):
    return np.array(PIL.Image.open(io.BytesIO(base64.b64decode(plot.png)))) > 0


def test_a_small_matrix_has_a_pixel_for_each_entry():
    (view,) = views(A, B, A @ B, Rewritten(A, B, (40, 30)), 1)
    for plot, matrix in zip(view.plots, (A, B, A @ B), strict=True):
        np.testing.assert_array_equal(inked(plot), matrix.toarray() != 0)


def test_a_lone_entry_of_a_large_matrix_shows():
    a = sparse.csr_array(([1], ([99_999], [0])), shape=(100_000, 100_000))
    ink = inked(views(a, a, a, Rewritten(a, a, a.shape), 1)[0].plots[0])
    assert ink[-1, 0] and ink.sum() == 1


def test_the_borders_of_panels_part_their_columns():
    a, b = random_matrix(4, 6, 1.0, seed=1), random_matrix(6, 12, 1.0, seed=2)
    image = replay(a, b, SMALL | {"host.panel_width": 4}).image
    _, view = views(a, b, a @ b, image.operands, image.job.panels)
    panels = np.split(inked(view.plots[1]), view.plots[1].borders)
    assert [np.flatnonzero(panel.any(axis=0)).tolist() for panel in panels] == np.arange(12).reshape(
        3, 4
    ).tolist()
    assert "3 column panels" in view.note


def test_preprocessed_operands_get_a_view_of_their_own():
    rows = np.arange(30)[::-1]
    given = Rewritten(B.T.tocsr()[rows], A.T.tocsr(), (30, 40), rows=rows, transposed=True)
    _, view = views(A, B, A @ B, given, 1)
    np.testing.assert_array_equal(inked(view.plots[0]), B.toarray().T[::-1] != 0)
    assert "is Bᵀ" in view.note and "rows" in view.note and "columns" not in view.note
