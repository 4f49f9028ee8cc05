"""Any model as a scikit-learn estimator."""

import os
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, validate_data

from ._core import Error
from ._model import DEFAULT_TOL, Model, Options

__all__ = ["DcmClassifier", "DcmRegressor"]


class _DcmEstimator(BaseEstimator):
    """`model` is a `Model`, its text or its path. After `fit`, `fit_` is the `dcmc.Fit`."""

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
    ) -> None:
        self.model = model
        self.constants = constants
        self.method = method
        self.starts = starts
        self.seed = seed
        self.threads = threads
        self.tol = tol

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

    def _has_statement(self, pattern: str) -> bool:
        return re.search(rf"^[ \t]*{pattern}", self._text(), re.MULTILINE) is not None

    def _columns(self, x: NDArray[Any]) -> dict[str, Any]:
        names = getattr(self, "feature_names_in_", [f"x{j + 1}" for j in range(x.shape[1])])
        return dict(zip(names, x.T, strict=True))

    def _solve(self, x: NDArray[Any], y: NDArray[Any], sample_weight: ArrayLike | None) -> None:
        text, columns = self._text(), self._columns(x)
        if sample_weight is not None:
            if self._has_statement(r"weights\s"):
                raise Error("the model declares its own weights, so it cannot take sample_weight too")
            columns["(weight)"] = _check_sample_weight(sample_weight, x)
            if not np.any(columns["(weight)"]):
                raise Error("sample weights must contain at least one non-zero number")
            text += '\nweights sample_weight__ = "(weight)"'
        options = Options(
            constants=self.constants or {},
            method=self.method,
            starts=self.starts or 0,
            seed=self.seed,
            threads=self.threads or 0,
        )
        if self.tol != DEFAULT_TOL:  # Passing the default would forbid a large fit to end as nearly-stationary.
            options["tol"] = self.tol
        self.fit_ = Model(text).solve(columns, y, **options)
        if not self.fit_.solved:
            warnings.warn(f"the solve ended as {self.fit_.status}", ConvergenceWarning, stacklevel=3)

    def _psi(self, x: ArrayLike) -> NDArray[np.float64]:
        check_is_fitted(self)
        return self.fit_.predict(self._columns(validate_data(self, x, reset=False, dtype=np.float64)))


class DcmRegressor(RegressorMixin, _DcmEstimator):
    """Predicts the model's psi."""

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "DcmRegressor":
        x, response = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        self._solve(x, response, sample_weight)
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        return self._psi(X)


class DcmClassifier(ClassifierMixin, _DcmEstimator):
    """For a model whose response is `sign` (two classes) or `class[K]`."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self._has_statement(r"response\b[^#\n]*:\s*class\b")
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "DcmClassifier":
        x, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        if not self._has_statement(r"response\b[^#\n]*:\s*(sign|class)\b"):
            raise Error("a classifier's model declares its response with ': sign' or ': class[K]'")
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise Error("y has 1 class, and a classifier needs at least two")
        if len(self.classes_) > 2 and not self.__sklearn_tags__().classifier_tags.multi_class:
            raise Error("Only binary classification is supported by a 'sign' response; declare it with ': class[K]'")
        self._solve(x, codes, sample_weight)
        # A class whose rows all have weight 0 gets no score.
        self._scored = np.unique(codes if sample_weight is None else codes[_check_sample_weight(sample_weight, x) > 0])
        return self

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        psi = self._psi(X)
        if psi.ndim == 1:
            return psi
        scores = np.full((len(psi), len(self.classes_)), -np.inf)
        scores[:, self._scored] = psi
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        scores = self.decision_function(X)
        return np.asarray(self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)])
