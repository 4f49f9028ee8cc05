"""Any model as a scikit-learn estimator."""

import os
import re
import warnings
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, validate_data

from ._columns import as_numbers, column_of
from ._core import Error
from ._model import Model
from ._options import DEFAULT_TOL, Options
from ._response import WEIGHT
from ._tables import Source, from_memory, made_up_names, named_columns

__all__ = ["DcmClassifier", "DcmRegressor"]

MANY_CLASSES = r"response\b[^#\n]*:\s*class\b"
LABELS = r"response\b[^#\n]*:\s*(sign|class)\b"
PROBABILITY = r"output\b(?:[^#\n]*,)?\s*probability\s*="
# Seeds that are drawn from a generator stay below this, as scikit-learn's own do.
SEED_BOUND = 2**31 - 1


def _has_statement(text: str, pattern: str) -> bool:
    return re.search(rf"^[ \t]*{pattern}", text, re.MULTILINE) is not None


def _unmasked(values: Any) -> Any:
    """scikit-learn would drop a mask, and use the values under it. It does refuse NaN."""
    if not isinstance(values, np.ma.MaskedArray) or not np.ma.getmaskarray(values).any():
        return values
    if values.dtype.kind not in "biuf":
        raise Error("some values are masked, and an estimator takes no missing values")
    return as_numbers(values)


def _has_more_than_numbers(x: Any) -> bool:
    """Whether a frame has categories, durations or text, whose meaning a matrix would lose."""
    return hasattr(x, "columns") and any(
        getattr(getattr(values, "dtype", None), "kind", "O") not in "biuf" for _, values in named_columns(x) or ()
    )


def _as_days(y: Any) -> Any:
    return column_of("y", y).cells if getattr(getattr(y, "dtype", None), "kind", "") == "m" else y


class _DcmEstimator(BaseEstimator):
    """`model` is a `Model`, its text, its path or "gallery:NAME". After `fit`, `fit_` is the `dcmc.Fit`.

    `random_state`, if it is given, takes the place of `seed`.
    """

    def __init__(
        self,
        model: Model | str | os.PathLike[str],
        constants: Mapping[str, ArrayLike] | None = None,
        *,
        method: str = "auto",
        starts: int | None = None,
        seed: int = 0,
        threads: int | None = None,
        tol: float = DEFAULT_TOL,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.model = model
        self.constants = constants
        self.method = method
        self.starts = starts
        self.seed = seed
        self.threads = threads
        self.tol = tol
        self.random_state = random_state
        self.time_limit = time_limit

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"random_state": None, "time_limit": None, **state})  # A pickle may be older than these.

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def set_params(self, **params: Any) -> Any:
        """Also takes `constants__NAME`, so that a grid can vary one constant."""
        single = {key: params.pop(key) for key in list(params) if key.startswith("constants__")}
        super().set_params(**params)
        if single:
            self.constants = {
                **(self.constants or {}),
                **{key.removeprefix("constants__"): single[key] for key in single},
            }
        return self

    def _text(self) -> str:
        return (self.model if isinstance(self.model, Model) else Model(self.model)).text

    def _source(self, X: Any, *, reset: bool) -> Source:
        if _has_more_than_numbers(X):
            x = validate_data(self, X, reset=reset, skip_check_array=True)
        else:
            x = validate_data(self, _unmasked(X), reset=reset, dtype=np.float64, accept_sparse="csc")
        return from_memory(x, names=list(getattr(self, "feature_names_in_", made_up_names(self.n_features_in_))))

    def _response(self, y: Any, *, is_numeric: bool) -> NDArray[Any]:
        """It forgets the names of the features, so it comes before `_source`."""
        return np.asarray(validate_data(self, y=_unmasked(_as_days(y)), y_numeric=is_numeric))

    def _seed(self) -> int:
        state = self.random_state
        if isinstance(state, np.random.Generator):
            return int(state.integers(SEED_BOUND))
        if isinstance(state, np.random.RandomState):
            return int(state.randint(SEED_BOUND))
        if state is not None and not (isinstance(state, Integral) and state >= 0):
            raise ValueError(f"random_state must be None, a whole number from 0, or a generator, and is {state!r}")
        return self.seed if state is None else int(state)

    def _options(self) -> Options:
        options = Options(
            constants=self.constants or {},
            method=self.method,
            starts=self.starts or 0,
            seed=self._seed(),
            threads=self.threads or 0,
        )
        if self.tol != DEFAULT_TOL:  # Passing the default would forbid a large fit to end as nearly-stationary.
            options["tol"] = self.tol
        if self.time_limit is not None:
            options["time_limit"] = self.time_limit
        return options

    def _solve(self, text: str, source: Source, y: NDArray[Any], weights: NDArray[np.float64] | None) -> None:
        if weights is not None:
            if _has_statement(text, r"weights\s"):
                raise Error("the model declares its own weights, so it cannot take sample_weight too")
            if not np.any(weights):
                raise Error("sample weights must contain at least one non-zero number")
            source.add(WEIGHT, weights)
            text += f'\nweights sample_weight__ = "{WEIGHT}"'
        self.fit_ = Model(text).solve(source, y, **self._options())
        if not self.fit_.solved:
            warnings.warn(f"the solve ended as {self.fit_.status}", ConvergenceWarning, stacklevel=3)

    def _psi(self, X: ArrayLike) -> NDArray[np.float64]:
        check_is_fitted(self)
        return self.fit_.predict(self._source(X, reset=False))

    def _affine_psi(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For each entry of psi, its slopes and its intercept. Each level of a column but the first has a slope."""
        check_is_fitted(self)
        entries = self.fit_._core.affine_psi()
        if not entries:
            raise AttributeError("coef_ and intercept_ exist only if psi is affine in the features")
        widths = np.ones(self.n_features_in_, dtype=int)
        encoded = []  # For each encoded column: the column of X, and the indicator.
        for variable in self.fit_.record["columns"]["variables"]:
            for column in variable["columns"]:
                is_input = variable["role"] in ("features", "data")
                count = len(column["levels"]) - 1 if is_input and "levels" in column else 1
                encoded += [(column["position"] - 1 if is_input else -1, k) for k in range(count)]
                if is_input:
                    widths[column["position"] - 1] = count
        positions, indicators = np.array(encoded).T
        is_read = positions >= 0
        places = (np.cumsum(widths) - widths)[positions[is_read]] + indicators[is_read]
        slopes = [np.bincount(places, np.array(entry.slopes)[is_read], widths.sum()) for entry in entries]
        return np.array(slopes), np.array([entry.intercept for entry in entries])


def _weights(sample_weight: ArrayLike | None, y: NDArray[Any]) -> NDArray[np.float64] | None:
    return None if sample_weight is None else np.asarray(_check_sample_weight(_unmasked(sample_weight), y))


class DcmRegressor(RegressorMixin, _DcmEstimator):
    """Predicts the model's psi. If that is affine in the features, it is `X @ coef_ + intercept_`."""

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "DcmRegressor":
        response = self._response(y, is_numeric=True)
        self._solve(self._text(), self._source(X, reset=True), response, _weights(sample_weight, response))
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        return self._psi(X)

    @property
    def coef_(self) -> NDArray[np.float64]:
        slopes = self._affine_psi()[0]
        return slopes[0] if len(slopes) == 1 else slopes

    @property
    def intercept_(self) -> float | NDArray[np.float64]:
        intercepts = self._affine_psi()[1]
        return float(intercepts[0]) if len(intercepts) == 1 else intercepts


class DcmClassifier(ClassifierMixin, _DcmEstimator):
    """For a model whose response is `sign` (two classes) or `class[K]`.

    If psi is affine in the features, `decision_function` is `X @ coef_.T + intercept_`, with one row for two classes.
    """

    def _has(self, statement: str) -> bool:
        """Once fitted, it needs the model's file no more."""
        return _has_statement(self.fit_.record["model"]["text"] if hasattr(self, "fit_") else self._text(), statement)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self._has(MANY_CLASSES)
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "DcmClassifier":
        labels = self._response(y, is_numeric=False)
        source, text, weights = self._source(X, reset=True), self._text(), _weights(sample_weight, labels)
        check_classification_targets(labels)
        if not _has_statement(text, LABELS):
            raise Error("a classifier's model declares its response with ': sign' or ': class[K]'")
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise Error("y has 1 class, and a classifier needs at least two")
        if len(self.classes_) > 2 and not _has_statement(text, MANY_CLASSES):
            raise Error("Only binary classification is supported by a 'sign' response; declare it with ': class[K]'")
        self._solve(text, source, codes, weights)
        # A class whose rows all have weight 0 gets no score.
        self._scored = np.unique(codes if weights is None else codes[weights > 0])
        return self

    def _by_class(self, values: NDArray[np.float64], if_unscored: float) -> NDArray[np.float64]:
        """From a column for each entry of psi to one for each class, or to one difference for two classes."""
        if values.shape[1] == 1:
            return values
        spread = np.full((len(values), len(self.classes_)), if_unscored)
        spread[:, self._scored] = values
        return spread[:, 1:] - spread[:, :1] if len(self.classes_) == 2 else spread

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        psi = self._psi(X)
        scores = self._by_class(psi.reshape(len(psi), -1), -np.inf)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    @available_if(lambda self: self._has(PROBABILITY))  # type: ignore[untyped-decorator]
    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """From the model's `output probability`: that of the second label, or a vector over the classes."""
        check_is_fitted(self)
        chances = self.fit_.predict_outputs(self._source(X, reset=False)).get("probability")
        if chances is not None and chances.ndim == 1:
            chances = np.c_[1 - chances, chances]
        if chances is None or chances.shape[1] != len(self._scored):
            raise Error("the output 'probability' must come from the features, for the second label or for each class")
        spread = np.zeros((len(chances), len(self.classes_)))
        spread[:, self._scored] = chances
        return spread

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        scores = self.decision_function(X)
        return np.asarray(self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)])

    @property
    def coef_(self) -> NDArray[np.float64]:
        return self._by_class(self._affine_psi()[0].T, 0.0).T

    @property
    def intercept_(self) -> NDArray[np.float64]:
        return np.asarray(self._by_class(self._affine_psi()[1][None, :], -np.inf)[0])
