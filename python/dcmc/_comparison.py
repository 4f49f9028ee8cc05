"""Several models, cross-validated on the same folds."""

import json
import os
from typing import Any, overload

from . import _core, _display
from ._fit import Path, deliver_page
from ._jobs import run
from ._options import Options, settings_of
from ._validation import CrossValidation, lasting


class Comparison:
    """`models` has each model's search, in order, and `winner` the one with the lowest loss, or None if all failed.

    `differences` are those of each best loss from the winner's, with paired `standard_errors`. `record` is what
    `dcmc cv --out` writes.
    """

    def __init__(self, core: _core.Comparison, models: list[_core.Model], table: _core.Table, options: Options) -> None:
        self._core, self._models, self._table, self._options = core, models, table, options
        self.record: dict[str, Any] = json.loads(core.to_json())
        self.models = [
            CrossValidation(entry.validation, model, table, options)
            for entry, model in zip(core.models, models, strict=True)
        ]
        self.winner = None if core.winner is None else self.models[core.winner]
        self.differences: list[float | None] = [own["difference"] for own in self.record["models"]]
        self.standard_errors: list[float | None] = [own["difference_standard_error"] for own in self.record["models"]]

    @overload
    def report(self, path: None = None) -> str: ...
    @overload
    def report(self, path: Path) -> None: ...
    def report(self, path: Path | None = None) -> str | None:
        """Writes one HTML page with the models side by side, or returns it if there is no path."""
        if path is not None:
            _core.require_writable(os.fspath(path))
        settings = settings_of(lasting(self._options))
        page = run(lambda interests: self._core.report(self._table, settings, interests), {}, str)
        return deliver_page(path, page)

    def save(self, path: Path) -> None:
        """Writes `record`."""
        _core.write_file(os.fspath(path), self._core.to_json())

    def __repr__(self) -> str:
        return self._core.summary()

    def _repr_html_(self) -> str:
        rows = [
            [
                own["model"]["name"],
                ", ".join(f"{name} = {value}" for name, value in own["best"]["set"].items())
                if own["best"]
                else "failed",
                own["best"] and own["best"]["loss"],
                own["difference"],
                own["difference_standard_error"],
            ]
            for own in self.record["models"]
        ]
        metric = _display.heading_of(self.record["models"][0]["metric"])
        return _display.view(_display.table(rows, ["model", "best cell", metric, "difference", "its standard error"]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Comparison, (self._core, self._models, self._table, lasting(self._options))
