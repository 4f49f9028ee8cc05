"""Turns arrays, data frames and files into the engine's table."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core


def add_column(table: _core.Table, name: str, values: Any) -> None:
    array = np.asarray(values)
    if array.ndim != 1 or array.dtype.kind == "c":
        raise _core.Error(
            f"the column '{name}' must be one vector of real numbers or text, and has the shape {array.shape}"
        )
    if array.dtype.kind in "biuf":
        table.add_numbers(name, np.ascontiguousarray(array, dtype=np.float64))
    else:
        missing = values.isna() if hasattr(values, "isna") else [value is None for value in array]
        table.add_text(name, ["" if absent else str(value) for value, absent in zip(array, missing, strict=True)])


def named_columns(data: Any) -> list[tuple[str, Any]]:
    """A frame or a mapping keeps its names. The columns of an array become x1, x2 and so on."""
    if isinstance(data, Mapping) or (hasattr(data, "columns") and hasattr(data, "items")):
        return [(str(name), values) for name, values in data.items()]
    if hasattr(data, "columns"):
        return [(str(name), data[name]) for name in data.columns]
    array = np.asarray(data)
    if array.ndim not in (1, 2):
        raise _core.Error(
            f"the data must be a matrix with a row for each observation, and have the shape {array.shape}"
        )
    return [(f"x{j + 1}", column) for j, column in enumerate(array.T if array.ndim == 2 else [array])]


def as_table(data: Any, extra: Mapping[str, Any] | None = None) -> _core.Table:
    if isinstance(data, str | os.PathLike):
        table = _core.read_table(os.fspath(data))
    else:
        table = _core.Table()
        for name, values in named_columns(data):
            add_column(table, name, values)
    for name, values in (extra or {}).items():
        add_column(table, name, values)
    return table
