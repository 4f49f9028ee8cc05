"""The scikit-learn estimators."""

import pickle
import shutil

import dcmc
import numpy as np
import pandas as pd
import pytest
from dcmc.sklearn import DcmClassifier, DcmRegressor
from pytest import approx
from samples import FRAME, LINE, MODELS, ROWS, X, Y, indicators, least_squares
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks


@parametrize_with_checks(
    [
        DcmRegressor(str(MODELS / "ridge.dcm")),
        DcmClassifier(str(MODELS / "logistic.dcm")),
        DcmClassifier(str(MODELS / "softmax.dcm")),
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)


def model_of(psi, features="features x[d] : standardized", params="w[d], b"):
    return f"{features}\nresponse y\nparam {params}\npsi = {psi}\nloss = square(y - psi)"


@pytest.mark.parametrize(
    "model",
    [
        LINE,
        model_of("w @ x + b"),
        model_of("sum(w * (x - 3)) / 7 - b + 2"),
        model_of("exp(u) * x[1] + v * x[2] + b", params="u, v, b"),
        model_of("v * c + u * a + b", 'data c = "x2"\ndata a = "x1"', "u, v, b"),
    ],
)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_coefficients_are_on_the_original_scale(model, form):
    fitted = DcmRegressor(model).fit(form(X), Y)
    assert np.append(fitted.coef_, fitted.intercept_) == approx(least_squares(X), rel=1e-4)


def test_coefficients_with_weights_and_with_a_column_that_is_not_read():
    counts = np.arange(ROWS) % 3
    fitted = DcmRegressor(model_of("w * c + b", 'data c = "x2"', "w, b")).fit(X, Y, counts)
    truth = least_squares(X[:, 1].repeat(counts), Y.repeat(counts))
    assert [*fitted.coef_, fitted.intercept_] == approx([0, *truth])


@pytest.mark.parametrize("psi", ["w @ square(x) + b", "max(w @ x + b, -1e6)", "w @ x + b * x[1] * x[2]"])
def test_a_psi_that_is_not_affine_has_no_coefficients(psi):
    estimator = DcmRegressor(model_of(psi), starts=1)
    with pytest.raises(NotFittedError):
        _ = estimator.coef_
    assert not hasattr(estimator.fit(X, Y), "coef_") and not hasattr(estimator, "intercept_")


@pytest.mark.parametrize(("name", "classes"), [("logistic", 2), ("softmax", 2), ("softmax", 3)])
def test_a_classifiers_coefficients_give_its_scores(name, classes):
    fitted = DcmClassifier(f"gallery:{name}").fit(X, pd.qcut(Y, classes, labels=False))
    assert fitted.coef_.shape == (1 if classes == 2 else classes, 2)
    assert np.squeeze(X @ fitted.coef_.T + fitted.intercept_) == approx(fitted.decision_function(X))


def test_a_frames_categories_and_durations_and_a_mask():
    frame = pd.DataFrame({"c": pd.Categorical(X[:, 1]), "a": pd.to_timedelta(X[:, 0], "D")})
    fitted = DcmRegressor(LINE).fit(frame, pd.Series(pd.to_timedelta(Y, "D")))
    x = np.c_[indicators(X[:, 1]), X[:, 0]]
    assert np.append(fitted.coef_, fitted.intercept_) == approx(least_squares(x))
    assert fitted.predict(frame) == approx(x @ fitted.coef_ + fitted.intercept_)
    assert list(fitted.feature_names_in_) == ["c", "a"]
    for data in ((np.ma.masked_equal(X, 0), Y), (X, np.ma.masked_greater(Y, Y.mean()))):
        with pytest.raises(ValueError, match="NaN"):
            DcmRegressor(LINE).fit(*data)
    with pytest.warns(UserWarning, match="'y' equals y"):
        DcmRegressor(LINE).fit(FRAME, FRAME["y"])


def test_a_pickle_needs_no_file(tmp_path):
    path = shutil.copy(MODELS / "softmax.dcm", tmp_path / "model.dcm")
    fitted = DcmClassifier(path).fit(X, X[:, 1] % 3)
    expected, pickled = fitted.predict(X), pickle.dumps(fitted)
    path.unlink()
    assert np.array_equal(pickle.loads(pickled).predict(X), expected) and pickle.loads(pickled)._repr_html_()


def test_random_state_and_time_limit():
    def seed_of(**params):
        return DcmRegressor(LINE, **params).fit(X, Y).fit_.record["options"]["seed"]

    assert (seed_of(), seed_of(seed=3), seed_of(seed=3, random_state=np.int64(0))) == (0, 3, 0)
    for generator in (np.random.RandomState, np.random.default_rng):
        assert seed_of(random_state=generator(1)) == seed_of(random_state=generator(1)) != 0
    with pytest.warns(ConvergenceWarning, match="limit-reached"):
        DcmRegressor(dcmc.gallery("piecewise_affine"), time_limit=0).fit(X, Y)
