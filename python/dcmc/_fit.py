"""The result of a solve."""

import html
import json
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._tables import as_table


def _arrays(values: dict[str, Any]) -> dict[str, NDArray[np.float64]]:
    return {name: np.array(value, dtype=np.float64) for name, value in values.items()}


class Fit:
    """Parameters, with what was verified about them. `record` is the content of the fit file."""

    def __init__(self, core: _core.Fit) -> None:
        self._core = core
        self.record: dict[str, Any] = json.loads(core.to_json())
        self.params = _arrays(self.record["params"])
        self.status: str = self.record["status"]
        self.objective = float("nan" if self.record["objective"] is None else self.record["objective"])
        self.certificate: dict[str, Any] = dict(self.record["stationarity"])
        if "direction" in self.certificate:
            self.certificate["direction"] = _arrays(self.certificate["direction"])

    @property
    def solved(self) -> bool:
        return self.status in ("optimal", "d-stationary", "weakly-stationary", "nearly-stationary")

    def _predict(self, data: Any, missing: str) -> _core.Prediction:
        table = as_table(data)
        if isinstance(data, np.ndarray | list | tuple):
            table.has_header = False  # Its columns are then found by their order.
        return self._core.predict(table, missing == "drop")

    def predict(self, data: Any, missing: str = "error") -> NDArray[np.float64]:
        """psi in each row. With missing="drop", a row with a missing value gets NaN."""
        prediction = self._predict(data, missing)
        return np.array(prediction.psi).T if prediction.psi_is_vector else np.array(prediction.psi[0])

    def predict_labels(self, data: Any, missing: str = "error") -> NDArray[np.str_]:
        """A classifier's label in each row, as text."""
        labels = self._predict(data, missing).labels
        if not labels:
            raise _core.Error("the model is no classifier: its response is neither 'sign' nor 'class'")
        return np.array(labels)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the file that `dcmc predict` and `load` read."""
        self._core.save(os.fspath(path))

    def __repr__(self) -> str:
        return self._core.summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_json, (self._core.to_json(),)


def _from_json(text: str) -> Fit:
    return Fit(_core.Fit.from_json(text))


def load(path: str | os.PathLike[str]) -> Fit:
    """Reads a fit file, from `Fit.save` or from the command line."""
    return Fit(_core.Fit.load(os.fspath(path)))
