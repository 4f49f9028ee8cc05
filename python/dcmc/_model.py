"""A model, and the options of a solve."""

from __future__ import annotations

import logging
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._fit import Fit
from ._tables import as_table

if TYPE_CHECKING:
    from typing_extensions import Unpack

RESPONSE = "(response)"
DEFAULT_TOL = 1e-9


class Options(TypedDict, total=False):
    """Each is the command line's flag of the same name; `constants` is --set."""

    constants: Mapping[str, ArrayLike]
    init: Mapping[str, ArrayLike] | Fit
    response: str
    features: Sequence[str]
    ignore: Sequence[str]
    categorical: Sequence[str]
    missing: Literal["error", "drop"]
    method: str
    starts: int
    seed: int
    threads: int
    tol: float
    max_iterations: int
    time_limit: float


def _point(values: Mapping[str, Any] | Fit) -> dict[str, _core.Array]:
    point = {}
    for name, value in (values.params if isinstance(values, Fit) else values).items():
        array = np.asarray(value.detach().cpu() if hasattr(value, "detach") else value, dtype=np.float64)
        point[name] = _core.Array(list(array.shape), array.ravel().tolist())
    return point


def _names(columns: Sequence[str]) -> list[str]:
    return [columns] if isinstance(columns, str) else [str(column) for column in columns]


def _inputs(data: Any, y: ArrayLike | None, options: Options) -> tuple[_core.Table | None, _core.Settings]:
    if unknown := sorted(set(options) - set(Options.__annotations__)):
        raise TypeError(f"unknown option '{unknown[0]}'; give the model's constants as constants={{...}}")
    if options.get("missing", "error") not in ("error", "drop") or not 0 < options.get("tol", 1) <= 1:
        raise ValueError("missing must be 'error' or 'drop', and tol must be above 0 and at most 1")
    settings = _core.Settings()
    constants = options.get("constants", {})
    settings.constants = {name: repr(np.asarray(value, dtype=float).tolist()) for name, value in constants.items()}
    settings.init = _point(options.get("init", {}))
    settings.choose_columns(
        options.get("response", "") if y is None else RESPONSE,
        _names(options.get("features", ())),
        _names(options.get("ignore", ())),
        _names(options.get("categorical", ())),
        options.get("missing") == "drop",
    )
    settings.choose_solver(
        options.get("method", "auto"),
        options.get("starts", 0),
        options.get("seed", 0),
        options.get("threads", 0),
        options.get("tol", DEFAULT_TOL),
        options.get("max_iterations", 10_000),
        options.get("time_limit", math.inf),
        "tol" not in options,  # A tolerance that is given must be met: the fit may not end as nearly-stationary.
    )
    if data is None and y is None:
        return None, settings
    return as_table({} if data is None else data, None if y is None else {RESPONSE: y}), settings


def _deliver(fit: _core.Fit, notes: list[str]) -> Fit:
    for note in notes:
        if "warning: " in note:
            warnings.warn(note, stacklevel=3)
        else:
            logging.getLogger("dcmc").info(note)
    return Fit(fit)


class Model:
    """A model from its text, or from the path of a .dcm file. A fault raises `Error`, with its place.

    The methods take `data` as a DataFrame, a mapping of columns, a matrix or the path of a table. The
    response is `y` if that is given, and otherwise a column of the data.
    """

    def __init__(self, source: str | os.PathLike[str]) -> None:
        if isinstance(source, str) and ("\n" in source or not (source.endswith(".dcm") or os.path.exists(source))):
            self._core = _core.Model(source, "<model>")
        else:
            self._core = _core.Model.load(os.fspath(source))

    @property
    def text(self) -> str:
        return self._core.text()

    def solve(self, data: Any = None, y: ArrayLike | None = None, **options: Unpack[Options]) -> Fit:
        """Fits the model. Look at the fit's `status`: a solve that ends unsolved does not raise."""
        return _deliver(*self._core.solve(*_inputs(data, y, options)))

    def certify(
        self, at: Mapping[str, Any] | Fit, data: Any = None, y: ArrayLike | None = None, **options: Unpack[Options]
    ) -> Fit:
        """Tests parameters from any source for stationarity, without moving them."""
        table, settings = _inputs(data, y, options)
        return _deliver(*self._core.certify(table, _point(at), settings))

    def explain(self, data: Any = None, y: ArrayLike | None = None, **options: Unpack[Options]) -> str:
        """The graph, and what the solver will do with it."""
        return self._core.explain(*_inputs(data, y, options), False)

    def __repr__(self) -> str:
        return f"Model({self.text!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.text,)
