"""Gets a table from whatever is given as data: a path, a stream, or something in memory."""

import os
from collections.abc import Callable, Sequence
from typing import Any

from . import _core
from ._notes import tell
from ._options import ReadOptions, missing_words_of, reading_of
from ._tables import Source, from_memory

PARQUET_SIGNATURE = b"PAR1"
FEATHER_SIGNATURE = b"ARROW1"


def _columnar_format(path: str) -> str | None:
    if os.path.isdir(path):
        return "parquet" if path.rstrip("/").endswith(".parquet") else None
    if not os.path.isfile(path) or not os.access(path, os.R_OK):  # Looking into a pipe would use up its bytes.
        return None
    with open(path, "rb") as file:
        start = file.read(len(FEATHER_SIGNATURE))
        file.seek(max(os.path.getsize(path) - len(FEATHER_SIGNATURE), 0))
        return _format_between(start, file.read())


def _format_between(start: bytes, end: bytes) -> str | None:
    """Both formats end as they begin, which a CSV file whose first column is named PAR1 does not."""
    for name, signature in (("parquet", PARQUET_SIGNATURE), ("feather", FEATHER_SIGNATURE)):
        if start.startswith(signature) and end.endswith(signature):
            return name
    return None


def _read_columnar(name: str, content: str | bytes, file_format: str) -> Any:
    try:
        import pyarrow
        from pyarrow import feather, parquet
    except ImportError as error:
        raise _core.Error(
            f"{name}: error: reading {file_format.title()} needs pyarrow\n  = pip install pyarrow"
        ) from error
    file = os.path.abspath(content) if isinstance(content, str) else pyarrow.BufferReader(content)
    try:
        return (parquet if file_format == "parquet" else feather).read_table(file)
    except (pyarrow.ArrowException, OSError) as error:
        raise _core.Error(f"{name}: error: this cannot be read as {file_format.title()}: {error}") from error


def _typed_source(data: Any, options: ReadOptions, training_words: Sequence[str]) -> Source:
    if for_files := sorted(options.keys() & ReadOptions.__annotations__.keys() - {"missing_values"}):
        raise TypeError(f"the option '{for_files[0]}' is for reading text or a workbook, and these data are neither")
    words = missing_words_of(options)
    return from_memory(data, training_words if words is None else words)


def source_of(
    data: Any,
    options: ReadOptions,
    read_path: Callable[[str, _core.ReadOptions], _core.Table],
    training_words: Sequence[str] = (),
) -> Source:
    """`read_path` is a model's or a fit's reader. `training_words` are a fit's words for a missing value."""
    if isinstance(data, Source):
        return data
    content: str | bytes
    if isinstance(data, str | os.PathLike):
        name = content = os.fsdecode(data)
        file_format = _columnar_format(name)
    elif isinstance(data, bytes) or hasattr(data, "read"):
        name, read = "the data", data if isinstance(data, bytes) else data.read()
        content = read.encode() if isinstance(read, str) else bytes(read)
        file_format = _format_between(content, content)
    else:
        return _typed_source(data, options, training_words)
    if file_format:
        source = _typed_source(_read_columnar(name, content, file_format), options, training_words)
        source.table.name = name
        return source
    reading = reading_of(options)
    table = read_path(content, reading) if isinstance(content, str) else _core.parse_table(name, content, reading)
    tell(table.notes)
    return Source(table, keeps_columns=not table.has_header)
