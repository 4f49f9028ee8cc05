"""One column of NumPy, pandas, polars, Arrow or a list, as numbers or words.

The container's types are believed: a category is a level, a duration is a count of days, and only what the container
marks as absent is missing.
"""

import contextlib
import datetime
import decimal
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._core import Error

# Doubles hold every whole number up to this. Larger codes stay text, so that two of them cannot become one.
LARGEST_EXACT_WHOLE = 2**53
# In a column of text that otherwise holds only numbers or amounts, these can mean nothing but a missing value.
GAPS_AMONG_NUMBERS = frozenset(
    ["na", "n/a", "n.a.", "nan", "-nan", "#n/a", "#na", "<na>", "null", "#null!", "\\n", "none", "nil", "missing"]
) | {"?", "-", "--", "."}
STARTS_AS_NUMBER = re.compile(r"\W*(?:[A-Z]{3} )?\d")


@dataclass(frozen=True)
class Column:
    """`cells` are numbers, with NaN for a missing one, or words, with "" for a missing one."""

    cells: NDArray[np.float64] | list[str]
    is_categorical: bool = False


def as_array(values: Any) -> NDArray[Any]:
    """Keeps a mask, and the type of each entry of a list that mixes words with other things."""
    if hasattr(values, "detach"):
        values = values.detach().cpu()
    if isinstance(values, np.ma.MaskedArray):
        return values
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        if type(np.ma.masked) in kinds:
            return np.array([None if value is np.ma.masked else value for value in values], dtype=object)
        if np.ma.MaskedArray in kinds:
            return np.ma.stack(values)  # type: ignore[no-any-return, no-untyped-call, unused-ignore]
        try:
            array = np.asarray(values)
        except ValueError as error:
            raise Error("the rows of the data must have one length") from error
        return np.array(values, dtype=object) if array.dtype.kind in "US" else array
    return np.asarray(values)


def as_numbers(values: Any) -> NDArray[np.float64]:
    """Of any shape. What is masked becomes NaN."""
    return np.asarray(np.ma.filled(as_array(values).astype(np.float64, copy=False), np.nan))


def _from_arrow(values: Any) -> tuple[NDArray[Any], bool]:
    is_categorical = hasattr(values.type, "index_type")
    if is_categorical:
        values = values.cast(values.type.value_type)
    if str(values.type) == "bool":
        values = values.cast("float64")
    if str(values.type) in ("int64", "uint64") and values.null_count:  # NumPy would get doubles.
        gaps = values.is_null().to_numpy(zero_copy_only=False)
        return np.ma.array(values.fill_null(0).to_numpy(zero_copy_only=False), mask=gaps), is_categorical
    return values.to_numpy(zero_copy_only=False), is_categorical


def _unwrapped(values: Any) -> tuple[NDArray[Any], bool]:
    """The column as an array, and whether its container calls it categorical."""
    dtype = getattr(values, "dtype", None)
    if hasattr(dtype, "pyarrow_dtype"):
        return _from_arrow(getattr(values, "array", values).__arrow_array__())
    if type(values).__module__.startswith("pyarrow"):
        return _from_arrow(values)
    kind = "" if dtype is None or isinstance(dtype, np.dtype) else str(dtype).lower()
    if hasattr(values, "isna") and hasattr(dtype, "numpy_dtype"):  # The nullable numbers and truth values of pandas.
        return np.ma.array(values.to_numpy(dtype=dtype.numpy_dtype, na_value=0), mask=values.isna()), False  # type: ignore[union-attr]
    if kind == "boolean":
        return as_numbers(values), False
    return as_array(values), kind.startswith(("categor", "enum"))


def _days(durations: Any) -> Any:
    if np.datetime_data(durations.dtype)[0] in ("Y", "M"):  # NumPy divides these only once they have a fixed length.
        durations = durations.astype("timedelta64[s]")
    return durations / np.timedelta64(1, "D")


def _word(cell: Any) -> str:
    if isinstance(cell, str):
        return str(cell)
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(cell, float | np.floating | decimal.Decimal | np.datetime64 | np.timedelta64) and cell != cell:
        return ""
    if isinstance(cell, datetime.timedelta):
        return repr(cell / datetime.timedelta(days=1))
    if isinstance(cell, np.timedelta64):
        return repr(float(_days(cell)))
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def _without_gaps(words: list[str]) -> list[str]:
    """A frame that was read from a file may have numbers as text, because some cells are "?"."""
    distinct = set(words) - {""}
    gaps = {word for word in distinct if word.strip().lower() in GAPS_AMONG_NUMBERS}
    if gaps and gaps != distinct and all(STARTS_AS_NUMBER.match(word) for word in distinct - gaps):
        return ["" if word in gaps else word for word in words]
    return words


def _without_stand_ins(array: NDArray[Any], missing_words: Iterable[str]) -> NDArray[Any]:
    """In single precision, -999.9 is no longer the number that the word is."""
    for word in missing_words:
        with contextlib.suppress(ValueError), np.errstate(over="ignore"):
            array = np.ma.masked_where(array == array.dtype.type(word), array)
    return array


def column_of(name: str, values: Any, missing_words: Iterable[str] = ()) -> Column:
    array, is_categorical = _unwrapped(values)
    if array.ndim != 1 or array.dtype.kind == "c":
        raise Error(f"the column '{name}' must be one vector of real numbers or text, and has the shape {array.shape}")
    if array.dtype.kind == "m":
        array = np.ma.array(_days(np.asarray(array)), mask=np.ma.getmask(array))
    if array.dtype in (np.float16, np.float32):
        array = _without_stand_ins(array, missing_words)
    has_long_codes = array.dtype.kind in "iu" and np.any(np.abs(array) > LARGEST_EXACT_WHOLE)
    if array.dtype.kind in "biuf" and not has_long_codes:
        return Column(np.ascontiguousarray(as_numbers(array)), is_categorical)
    cells = zip(np.asarray(array), np.ma.getmaskarray(array).tolist(), strict=True)
    words = ["" if is_masked else _word(cell) for cell, is_masked in cells]
    return Column(words if is_categorical else _without_gaps(words), is_categorical)
