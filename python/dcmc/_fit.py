"""The result of a solve."""

from __future__ import annotations

import itertools
import json
import os
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _display
from ._notes import tell
from ._options import ReadOptions, checked
from ._reading import source_of
from ._response import align_with_training

if TYPE_CHECKING:
    from typing_extensions import Unpack

Path = str | os.PathLike[str]
INTERVAL_PARTS = ("standard_error", "lower", "upper")


def _arrays(values: dict[str, Any]) -> dict[str, NDArray[np.float64]]:
    return {name: np.array(value, dtype=np.float64) for name, value in values.items()}


def _flat(values: dict[str, Any]) -> NDArray[np.float64]:
    return np.concatenate([array.ravel() for array in _arrays(values).values()])


def deliver_page(path: Path | None, page: str) -> str | None:
    if path is None:
        return page
    _core.write_file(os.fspath(path), page)
    return None


class Fit:
    """Parameters, with what was verified about them. `record` is the content of the fit file."""

    def __init__(self, core: _core.Fit) -> None:
        self._core = core
        self.record: dict[str, Any] = json.loads(core.to_json())
        self.params = _arrays(self.record["params"])
        self.outputs = _arrays(self.record.get("outputs", {}))
        self.intervals: dict[str, Any] | None = None
        if found := self.record.get("intervals"):
            self.intervals = found | {part: _arrays(found[part]) for part in INTERVAL_PARTS}
        self.status: str = self.record["status"]
        self.objective = float("nan" if self.record["objective"] is None else self.record["objective"])
        self.certificate: dict[str, Any] = dict(self.record["stationarity"])
        if "direction" in self.certificate:
            self.certificate["direction"] = _arrays(self.certificate["direction"])

    @property
    def solved(self) -> bool:
        return self.status in ("optimal", "d-stationary", "weakly-stationary", "nearly-stationary")

    def _entries(self) -> Iterator[tuple[str, str]]:
        """The name and the label of each entry. An axis without labels counts from 1."""
        for name, array in (self.params | self.outputs).items():
            axes = zip(self.record["labels"].get(name, [()] * array.ndim), array.shape, strict=True)
            for labels in itertools.product(*(given or map(str, range(1, size + 1)) for given, size in axes)):
                yield name, ", ".join(labels)

    def coefficients(self, original_scale: bool = False) -> dict[str, Any]:
        """The columns `name`, `label` and `estimate`, with a row for each entry of each parameter and output.

        With intervals it has `standard_error`, `lower` and `upper` too, unless the scale is changed.
        The estimates are those of `params`. With `original_scale` they are for columns that are not standardized.
        """
        values = self.record["params"]
        if original_scale and any(v["coding"] == "standardized" for v in self.record["columns"]["variables"]):
            if "params_original_scale" not in self.record:
                raise _core.Error("no values of the parameters give this psi from columns that are not standardized")
            values = self.record["params_original_scale"]
        names, labels = zip(*self._entries(), strict=True)
        table = {"name": list(names), "label": list(labels), "estimate": _flat(values | self.outputs)}
        return table | (self._interval_columns() if values is self.record["params"] else {})

    def _interval_columns(self) -> dict[str, NDArray[np.float64]]:
        if (intervals := self.intervals) is None:
            return {}
        names = self.params | self.outputs
        return {part: _flat({name: intervals[part][name] for name in names}) for part in INTERVAL_PARTS}

    def _table(self, data: Any, y: ArrayLike | None, options: ReadOptions) -> _core.Table:
        columns = self.record["columns"]
        source = source_of(
            data, checked(options, ReadOptions), self._core.read_table, columns.get("missing_values", ())
        )
        align_with_training(source, y, columns)
        return source.table

    def _predict(self, data: Any, y: ArrayLike | None, missing: str, options: ReadOptions) -> _core.Prediction:
        prediction = self._core.predict(self._table(data, y, options), missing == "drop")
        tell(prediction.notes)
        return prediction

    def predict(self, data: Any, missing: str = "error", **options: Unpack[ReadOptions]) -> NDArray[np.float64]:
        """psi in each row. With missing="drop", a row with a missing value gets NaN."""
        prediction = self._predict(data, None, missing, options)
        return np.array(prediction.psi).T if prediction.psi_is_vector else np.array(prediction.psi[0])

    def predict_outputs(
        self, data: Any, y: ArrayLike | None = None, missing: str = "error", **options: Unpack[ReadOptions]
    ) -> dict[str, NDArray[np.float64]]:
        """Each output with row data, in each row. One whose columns the data lack is left out."""
        outputs = self._predict(data, y, missing, options).outputs
        return {own.name: np.array(own.entries).T if own.is_vector else np.array(own.entries[0]) for own in outputs}

    def predict_labels(self, data: Any, missing: str = "error", **options: Unpack[ReadOptions]) -> NDArray[np.str_]:
        """A classifier's label in each row, as text."""
        labels = self._predict(data, None, missing, options).labels
        if not labels:
            raise _core.Error("the model is no classifier: its response is neither 'sign' nor 'class'")
        return np.array(labels)

    def scores(
        self, data: Any, y: ArrayLike | None = None, missing: str = "error", **options: Unpack[ReadOptions]
    ) -> dict[str, float]:
        """The mean `loss`, and `mse` and `mae` or a classifier's `error`, over the rows that have a response."""
        prediction = self._predict(data, y, missing, options)
        if not prediction.scores:
            raise _core.Error(prediction.unscored or "no row has the response and all else that the loss reads; see y=")
        return prediction.scores

    @overload
    def report(
        self, path: None = None, data: Any = None, y: ArrayLike | None = None, **options: Unpack[ReadOptions]
    ) -> str: ...
    @overload
    def report(
        self, path: Path, data: Any = None, y: ArrayLike | None = None, **options: Unpack[ReadOptions]
    ) -> None: ...
    def report(
        self, path: Path | None = None, data: Any = None, y: ArrayLike | None = None, **options: Unpack[ReadOptions]
    ) -> str | None:
        """Writes one HTML page of plots, or returns it if there is no path. Without data it plots only the solve."""
        return deliver_page(path, self._core.report(None if data is None else self._table(data, y, options)))

    def save(self, path: Path) -> None:
        """Writes the file that `dcmc predict` and `load` read."""
        self._core.save(os.fspath(path))

    def __repr__(self) -> str:
        return self._core.summary()

    def _repr_html_(self) -> str:
        verdict, *facts = repr(self).partition("\n\n")[0].splitlines()
        parts = {
            "estimate": self.record["params"],
            "on the original scale": self.record.get("params_original_scale"),
            "descent direction": self.record["stationarity"].get("direction"),
        }
        blanks = {name: np.full(array.shape, np.nan) for name, array in self.outputs.items()}
        columns = {heading: _flat(values | blanks) for heading, values in parts.items() if values}
        columns |= {"estimate": _flat(self.params | self.outputs), **self._interval_columns()}
        entries = itertools.islice(self._entries(), _display.MOST_ROWS)
        rows = [[*entry, *(column[k] for column in columns.values())] for k, entry in enumerate(entries)]
        return _display.view(
            _display.headline(self.status, verdict.removeprefix(self.status)),
            _display.table([re.split(r" {2,}", fact, maxsplit=1) for fact in facts]),
            _display.table(rows, ["parameter", "", *columns], len(columns["estimate"])),
            _display.folded(self.record["model"]["name"], _display.code(self.record["model"]["text"])),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_json, (self._core.to_json(),)


def _from_json(text: str) -> Fit:
    return Fit(_core.Fit.from_json(text))


def load(path: Path) -> Fit:
    """Reads a fit file, from `Fit.save` or from the command line."""
    return Fit(_core.Fit.load(os.fspath(path)))
