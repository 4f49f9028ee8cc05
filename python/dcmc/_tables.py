"""Turns frames, mappings and matrices into the engine's table."""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _core
from ._columns import as_array, column_of
from ._notes import tell


@dataclass
class Source:
    """A table, with what its container said of it."""

    table: _core.Table = field(default_factory=_core.Table)
    categorical: list[int] = field(default_factory=list)
    # A matrix has made-up names, so that `predict` must find its columns by their order.
    is_positional: bool = False
    # Whether the caller counts on each column's place among the coefficients, so that none may be left out.
    keeps_columns: bool = False

    def references(self, positions: Iterable[int]) -> list[str]:
        """For the options that choose columns: each one's name, or its position from 1 if the name will not do."""
        names = self.table.names()
        counts = Counter(names)
        return [names[k] if names[k] and counts[names[k]] == 1 else str(k + 1) for k in positions]

    def add(self, name: str, values: Any) -> None:
        column = column_of(name, values, self.table.missing_words or ())
        if isinstance(column.cells, list):
            self.table.add_text(name, column.cells)
        else:
            self.table.add_numbers(name, column.cells)
        if column.is_categorical:
            self.categorical.append(self.table.width() - 1)


def is_sparse(data: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(data))


def _arrow_columns(table: Any) -> list[tuple[str, Any]]:
    """A table from pandas records its row names and its categories, which Parquet keeps only for text."""
    origin = table.schema.pandas_metadata or {}
    categorical = {entry["field_name"] for entry in origin.get("columns", ()) if entry["pandas_type"] == "categorical"}
    return [
        (name, column.dictionary_encode() if name in categorical else column)
        for name, column in zip(table.schema.names, table.columns, strict=True)
        if name not in origin.get("index_columns", ())
    ]


def named_columns(data: Any) -> list[tuple[Any, Any]] | None:
    """None for a matrix."""
    if is_sparse(data):  # Some are mappings.
        return None
    if hasattr(type(data), "collect_schema") and hasattr(data, "collect"):  # A lazy frame of polars.
        data = data.collect()
    if isinstance(data, Mapping) or (hasattr(data, "columns") and hasattr(data, "items")):
        return list(data.items())
    if type(data).__module__.startswith("pyarrow") and hasattr(data, "schema"):
        return _arrow_columns(data.read_all() if hasattr(data, "read_all") else data)
    if hasattr(data, "columns"):
        return [(name, data[name]) for name in data.columns]
    if isinstance(data, list | tuple) and data and all(isinstance(row, Mapping) for row in data):
        names = dict.fromkeys(name for row in data for name in row)
        return [(name, [row.get(name) for row in data]) for name in names]
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [(name, data[name]) for name in data.dtype.names]
    return None


def warn_of_reordered_rows(parts: Iterable[Any]) -> None:
    """Frames and series of pandas whose labels are the same, in another order, were probably meant to be aligned."""
    indexes = [part.index for part in parts if hasattr(getattr(part, "index", None), "equals")]
    if any(not own.equals(indexes[0]) and own.symmetric_difference(indexes[0]).empty for own in indexes[1:]):
        tell(["warning: the indexes have the same labels in different orders, and rows are matched by order"])


def _matrix_columns(data: Any) -> list[Any]:
    array = as_array(data)
    if array.ndim not in (1, 2):
        raise _core.Error(
            f"the data must be a matrix with a row for each observation, and have the shape {array.shape}"
        )
    return list(array.T) if array.ndim == 2 else [data]


def made_up_names(count: int) -> list[str]:
    return [f"x{j + 1}" for j in range(count)]


def _add_sparse(table: _core.Table, matrix: Any, names: Sequence[str] | None) -> None:
    if matrix.ndim != 2 or matrix.dtype.kind == "c" or matrix.shape[0] > np.iinfo(np.int32).max:
        raise _core.Error(
            f"sparse data must be a real matrix of fewer than 2^31 rows, and have the shape {matrix.shape}"
        )
    columns = matrix.tocsc()
    if not columns.has_canonical_format:
        columns = columns.copy()  # It may be the caller's own.
        columns.sum_duplicates()
    table.add_sparse(
        list(names or made_up_names(columns.shape[1])),
        columns.shape[0],
        np.ascontiguousarray(columns.indptr, dtype=np.int64),
        np.ascontiguousarray(columns.indices[: columns.nnz], dtype=np.int32),
        np.ascontiguousarray(columns.data[: columns.nnz], dtype=np.float64),
    )


def from_memory(data: Any, missing_words: Iterable[str] = (), names: Sequence[str] | None = None) -> Source:
    """`names` replace the data's own. Without any, the columns of a matrix become x1, x2 and so on."""
    source = Source()
    source.table.missing_words = list(missing_words)  # Not a file's usual ones: here "NA" may be North America.
    named = named_columns(data)
    source.is_positional = named is None and names is None
    source.keeps_columns = named is None or names is not None
    if is_sparse(data):
        _add_sparse(source.table, data, names)
        return source
    if isinstance(data, Mapping):
        warn_of_reordered_rows(data.values())
    columns = _matrix_columns(data) if named is None else [values for _, values in named]
    own_names = made_up_names(len(columns)) if named is None else [str(name) for name, _ in named]
    for name, values in zip(names or own_names, columns, strict=True):
        source.add(name, values)
    return source
