"""A cross-validation over a grid of constants."""

import json
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, Literal, overload

from . import _core, _display
from ._fit import Fit, Path, deliver_page
from ._jobs import run, run_on
from ._options import Options, constant_text
from ._replicas import Call


def plan_of(grid: Mapping[str, Any], folds: int, repeats: int, metric: str) -> _core.Plan:
    plan = _core.Plan()
    plan.folds, plan.repeats, plan.metric = folds, repeats, metric
    for name, values in grid.items():
        is_single = isinstance(values, str) or not isinstance(values, Iterable)
        texts = [constant_text(value).removesuffix(".0") for value in ([values] if is_single else values)]
        if not texts:
            raise _core.Error(f"the grid has no values for '{name}'")
        plan.add_axis(f"{name}={','.join(texts)}")
    return plan


def lasting(options: Options) -> Options:
    """What a pickled search keeps. The engine's settings have the rest, but for callbacks."""
    return {"threads": options["threads"]} if "threads" in options else {}


class CrossValidation:
    """`record` is what `dcmc cv --out` writes, and `results` has an entry of it for each cell of the grid.

    `best` is the entry with the lowest loss, and `one_standard_error` the simplest within one standard error of that.
    Both are None if every cell failed. It keeps the data, for `refit` and `report`.
    """

    def __init__(self, core: _core.CrossValidation, model: _core.Model, table: _core.Table, options: Options) -> None:
        self._core, self._model, self._table, self._options = core, model, table, options
        self.record: dict[str, Any] = json.loads(core.to_json())
        self.results: list[dict[str, Any]] = self.record["results"]
        self.best: dict[str, Any] | None = self.record["best"]
        self.one_standard_error: dict[str, Any] | None = self.record["one_standard_error"]
        self.nested: dict[str, Any] | None = self.record.get("nested")

    def _settings_of(self, cell: int) -> _core.Settings:
        settings = self._core.settings_of(cell)
        settings.solver.threads = self._options.get("threads", 0)  # A limit on threads may have changed since.
        return settings

    def refit(
        self,
        choose: Literal["best", "1se"] = "best",
        *,
        intervals: Literal["auto", "sandwich", "bootstrap"] | None = None,
        executor: Executor | None = None,
    ) -> Fit:
        """Fits the chosen cell on all rows. Its intervals take that cell as given."""
        if choose not in ("best", "1se"):
            raise ValueError("choose must be 'best' or '1se'")
        cell = self._core.best if choose == "best" else self._core.one_standard_error
        if cell is None:
            raise _core.Error(f"every cell failed: {self.results[0]['failure']}")
        settings = self._settings_of(cell)
        settings.intervals.method = intervals or settings.intervals.method
        return run_on(executor, Call(self._model, "solve", self._table, settings), self._options, Fit)

    @overload
    def report(self, path: None = None) -> str: ...
    @overload
    def report(self, path: Path) -> None: ...
    def report(self, path: Path | None = None) -> str | None:
        """Writes one HTML page of plots, or returns it if there is no path. It makes fits of its own, on all rows."""
        if path is not None:
            _core.require_writable(os.fspath(path))
        page = run(lambda interests: self._core.report(self._table, self._settings_of(0), interests), {}, str)
        return deliver_page(path, page)

    def save(self, path: Path) -> None:
        """Writes `record`."""
        _core.write_file(os.fspath(path), self._core.to_json())

    def __repr__(self) -> str:
        return self._core.summary()

    def _repr_html_(self) -> str:
        chosen = {"best": self._core.best, "simplest within one standard error": self._core.one_standard_error}
        rows = [
            [
                *cell["set"].values(),
                cell["loss"],
                cell["standard_error"],
                cell.get("failure") or ", ".join(mark for mark, place in chosen.items() if place == k),
            ]
            for k, cell in enumerate(self.results)
        ]
        if len(rows) > _display.MOST_ROWS:  # What is cut must not be the answer.
            rows = [rows[k] for k in sorted(range(len(rows)), key=lambda k: k not in chosen.values())]
        headings = [*self.results[0]["set"], _display.heading_of(self.record["metric"]), "standard error", ""]
        return _display.view(_display.headline(repr(self).partition("\n")[0]), _display.table(rows, headings))

    def __reduce__(self) -> tuple[Any, ...]:
        return CrossValidation, (self._core, self._model, self._table, lasting(self._options))
