"""Outputs, intervals and comparisons, against NumPy."""

import pickle

import dcmc
import numpy as np
import pandas as pd
import pytest
from samples import FRAME, LINE, ROWS, X, Y, least_squares

MEAN = "response y\nparam b\npsi = b\nloss = square(y - psi)\n"


def test_the_table_has_the_sandwich_of_parameters_and_outputs():
    fit = dcmc.Model(LINE.text + "output total = sum(w)\noutput miss = y - psi\n").solve(FRAME, intervals="auto")
    design = np.c_[X, np.ones(ROWS)]
    misses = Y - design @ least_squares(X)
    influence = np.r_[np.eye(3), [[1, 1, 0]]] @ np.linalg.pinv(design) * misses
    table = pd.DataFrame(fit.coefficients())
    assert list(table["name"]) == ["w", "w", "b", "total"] and fit.intervals["method"] == "sandwich"
    assert np.allclose(table["standard_error"], np.linalg.norm(influence, axis=1))
    assert np.allclose(fit.predict_outputs(FRAME)["miss"], misses)


def test_a_comparison_pairs_the_folds():
    comparison = dcmc.compare([MEAN, LINE], FRAME, folds=ROWS)
    design = np.c_[X, np.ones(ROWS)]
    leverages = np.diag(design @ np.linalg.pinv(design))
    gaps = ((Y - Y.mean()) * ROWS / (ROWS - 1)) ** 2 - ((Y - design @ least_squares(X)) / (1 - leverages)) ** 2
    assert comparison.winner is comparison.models[1]
    assert comparison.differences == pytest.approx([gaps.mean(), 0])
    assert comparison.standard_errors == pytest.approx([gaps.std(ddof=1) / np.sqrt(ROWS), 0])
    assert all("model 1" in text for text in (repr(comparison), comparison._repr_html_(), comparison.report()))
    with pytest.raises(TypeError, match="a list"):
        dcmc.compare(LINE, FRAME)


def test_a_pickled_search_keeps_its_data():
    search = dcmc.gallery("lasso").cv(FRAME, grid={"lambda": [0.01, 1]}, nested=True, path=True, progress=lambda *_: 0)
    copy = pickle.loads(pickle.dumps(search))
    assert copy.record == search.record and copy.nested["loss"] > 0
    assert copy.refit().objective == search.refit().objective
    assert copy.refit(intervals="auto").intervals["method"] == "bootstrap"
    comparison = dcmc.compare([MEAN, LINE], FRAME)
    assert pickle.loads(pickle.dumps(comparison)).record == comparison.record


def test_a_pickle_of_another_version_is_refused():
    version = dcmc.__version__.encode()
    pickled = pickle.dumps(LINE.cv(FRAME)).replace(version, b"9" + version[1:])
    with pytest.raises(dcmc.Error, match="a pickle of 9"):
        pickle.loads(pickled)
