"""A model, and all that can be done with it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from numbers import Integral
from typing import TYPE_CHECKING, Any, overload

from numpy.typing import ArrayLike

from . import _core, _display
from ._comparison import Comparison
from ._fit import Fit, Path
from ._jobs import run, run_on
from ._options import Options, checked, point_of, settings_of
from ._reading import source_of
from ._replicas import Call
from ._response import add_response
from ._tables import warn_of_reordered_rows
from ._validation import CrossValidation, plan_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

NAME_OF_TEXT = "<model>"


def _is_text(source: str) -> bool:
    return "\n" in source or not (source.endswith(".dcm") or source.startswith("gallery:") or os.path.exists(source))


class Model:
    """A model from its text, the path of a .dcm file, or "gallery:NAME". A fault raises `Error`, with its place.

    The methods take `data` as a frame, a mapping of columns, a matrix, or a table's path, stream or bytes. The
    response is `y` if that is given, and otherwise a column of the data.
    """

    def __init__(self, source: Path) -> None:
        if isinstance(source, str) and _is_text(source):
            self._core = _core.Model(source, NAME_OF_TEXT)
        else:
            self._core = _core.Model.load(os.fspath(source))

    @property
    def text(self) -> str:
        return self._core.text()

    def _inputs(self, data: Any, y: ArrayLike | None, options: Options) -> tuple[_core.Table | None, _core.Settings]:
        settings = settings_of(options)
        if not isinstance(options.get("groups", ""), str | Integral):
            raise TypeError("groups is the name or the position of a column of the data")
        choice = settings.columns
        if isinstance(y, str):
            choice.response, y = y, None
        if data is None and y is None:
            return None, settings
        source = source_of(
            {} if data is None else data, options, lambda path, reading: self._core.read_table(path, reading, choice)
        )
        if y is not None:
            warn_of_reordered_rows([data, y])
            add_response(source, y, choice, self._core.response_columns())
        choice.categorical = [*choice.categorical, *source.references(source.categorical)]
        return source.table, settings

    def solve(
        self,
        data: Any = None,
        y: ArrayLike | None = None,
        *,
        executor: Executor | None = None,
        **options: Unpack[Options],
    ) -> Fit:
        """Fits the model. Look at the fit's `status`: a solve that ends unsolved does not raise.

        With `executor`, which may also be a Dask client, starts and resamples run there. The result is the same.
        """
        options = checked(options, Options)
        return run_on(executor, Call(self._core, "solve", *self._inputs(data, y, options)), options, Fit)

    def certify(
        self,
        at: Mapping[str, Any] | Fit | Path,
        data: Any = None,
        y: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> Fit:
        """Tests parameters from any source for stationarity, without moving them."""
        options = checked(options, Options)
        table, settings = self._inputs(data, y, options)
        return run(lambda interests: self._core.certify(table, settings, interests, point_of(at)), options, Fit)

    def cv(
        self,
        data: Any,
        y: ArrayLike | None = None,
        grid: Mapping[str, Any] | None = None,
        folds: int = 5,
        *,
        repeats: int = 1,
        metric: str = "loss",
        ordered: bool = False,
        nested: bool = False,
        path: bool = False,
        executor: Executor | None = None,
        **options: Unpack[Options],
    ) -> CrossValidation:
        """Cross-validates each cell of the grid, which maps a constant to values or to text such as "0.01..1:7".

        With `executor`, which may also be a Dask client, the fits run there. The results are the same.
        """
        options = checked(options, Options)
        plan = plan_of(grid or {}, folds, repeats, metric)
        plan.ordered, plan.nested, plan.path = ordered, nested, path
        table, settings = self._inputs(data, y, options)
        if table is None:
            raise _core.Error("cross-validation needs data")
        call = Call(self._core, "cross_validate", table, settings, (plan,))
        return run_on(executor, call, options, lambda result: CrossValidation(result, self._core, table, options))

    def _describe(self, form: str, data: Any, y: ArrayLike | None, options: Options) -> str:
        table, settings = self._inputs(data, y, checked(options, Options))
        return run(lambda interests: self._core.describe(table, settings, interests, form), {}, str)

    def check(self, data: Any = None, y: ArrayLike | None = None, **options: Unpack[Options]) -> str:
        """Raises `Error` at a fault, or describes the model in a line. Without data, some data must suit it."""
        return self._describe("check", data, y, options)

    def explain(
        self, data: Any = None, y: ArrayLike | None = None, *, dot: bool = False, **options: Unpack[Options]
    ) -> str:
        """The graph, and what the solver will do with it. With `dot`, the graph for Graphviz."""
        return self._describe("dot" if dot else "explain", data, y, options)

    def __repr__(self) -> str:
        return f"Model({self.text!r})"

    def _repr_html_(self) -> str:
        return _display.view(_display.code(self.text))

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.text,)


def compare(
    models: Sequence[Model | Path],
    data: Any,
    y: ArrayLike | None = None,
    grid: Mapping[str, Any] | None = None,
    folds: int = 5,
    *,
    repeats: int = 1,
    metric: str = "loss",
    ordered: bool = False,
    nested: bool = False,
    path: bool = False,
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """As `Model.cv`, for several models on the same folds. A constant applies to the models that have it."""
    if isinstance(models, str | os.PathLike | Model) or not models:
        raise TypeError("models must be a list of one model or more")
    parsed = [model if isinstance(model, Model) else Model(model) for model in models]
    cores = [
        _core.Model(model.text, f"model {k}") if model._core.name() == NAME_OF_TEXT else model._core
        for k, model in enumerate(parsed, 1)
    ]
    options = checked(options, Options)
    plan = plan_of(grid or {}, folds, repeats, metric)
    plan.ordered, plan.nested, plan.path = ordered, nested, path
    table, settings = parsed[0]._inputs(data, y, options)
    if table is None:
        raise _core.Error("cross-validation needs data")
    call = Call(cores[0], "compare", table, settings, (plan, cores[1:]))
    return run_on(executor, call, options, lambda result: Comparison(result, cores, table, options))


@overload
def gallery(name: None = None) -> list[str]: ...
@overload
def gallery(name: str) -> Model: ...
def gallery(name: str | None = None) -> Model | list[str]:
    """A model that ships with the package, or without a name the list of their names."""
    if name is None:
        return _core.gallery_names()
    model = Model.__new__(Model)
    model._core = _core.Model.from_gallery(name)
    return model
