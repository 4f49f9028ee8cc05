"""The keyword options, which are the command line's flags, and their translation for the engine."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._columns import as_numbers

DEFAULT_TOL = 1e-9
CHARACTER_NAMES = {"tab": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": "\0", "": "\0"}


class ReadOptions(TypedDict, total=False):
    """How a file is read. What is left out is guessed."""

    missing_values: Sequence[str | float] | str | float
    sheet: str | int
    delimiter: str
    decimal: Literal[".", ","]
    thousands: bool
    header: bool
    units_row: bool
    index_column: bool
    skip: int
    comment: str
    format: Literal["csv", "libsvm"]
    encoding: str


class Options(ReadOptions, total=False):
    """Each is the command line's flag of the same name; `constants` is --set."""

    constants: Mapping[str, ArrayLike]
    init: Any  # A mapping of arrays or tensors, a `Fit`, or the path of a JSON file with params.
    response: str | int
    features: Sequence[str | int]
    ignore: Sequence[str | int]
    categorical: Sequence[str | int]
    groups: str | int
    intervals: Literal["auto", "sandwich", "bootstrap"]
    level: float
    resamples: int
    missing: Literal["error", "drop"]
    method: str
    starts: int
    seed: int
    threads: int
    tol: float
    max_iterations: int
    time_limit: float
    max_choices: int
    epsilon: float
    proximal: float
    verbose: bool
    progress: Callable[[float, str, float | None], object]


Kind = TypeVar("Kind", ReadOptions, Options)


def checked(options: Mapping[str, Any], kind: type[Kind]) -> Kind:
    """Refuses unknown options, and takes None for the default."""
    if unknown := sorted(options.keys() - kind.__annotations__.keys()):
        remedy = "; give the model's constants as constants={...}" if kind is Options else ""
        raise TypeError(f"unknown option '{unknown[0]}'{remedy}")
    return cast(Kind, {name: value for name, value in options.items() if value is not None})


def _words(values: Any) -> list[str]:
    is_single = isinstance(values, str) or not isinstance(values, Iterable)
    return [str(value) for value in ([values] if is_single else values)]


def _character(name: str, given: str) -> str:
    character = CHARACTER_NAMES.get(given, given)
    if len(character) != 1 or not character.isascii() or character == '"':
        raise ValueError(f"{name} must be one character, or 'tab', 'space' or 'none', and is {given!r}")
    return character


def _truth(name: str, given: Any) -> bool:
    """Numbers are refused, because to pandas header=0 means that there is one."""
    if not isinstance(given, bool | np.bool_) and given not in ("yes", "no"):
        raise ValueError(f"{name} must be True or False, and is {given!r}")
    return given == "yes" if isinstance(given, str) else bool(given)


def missing_words_of(options: ReadOptions) -> list[str] | None:
    return _words(options["missing_values"]) if "missing_values" in options else None


def reading_of(options: ReadOptions) -> _core.ReadOptions:
    given: Mapping[str, Any] = options
    if given.get("decimal", ".") not in (".", ",") or given.get("format", "csv") not in ("csv", "libsvm"):
        raise ValueError("decimal must be '.' or ',', and format must be 'csv' or 'libsvm'")
    if given.get("skip", 0) < 0:
        raise ValueError("skip must be 0 or more")
    reading = _core.ReadOptions()
    for name in given.keys() & {"delimiter", "decimal", "comment"}:
        setattr(reading, name, _character(name, given[name]))
    for name in given.keys() & {"thousands", "header", "units_row", "index_column"}:
        setattr(reading, name, _truth(name, given[name]))
    for name in given.keys() & {"skip", "threads"}:
        setattr(reading, name, given[name])
    if "format" in given:
        reading.libsvm = given["format"] == "libsvm"
    if (words := missing_words_of(options)) is not None:
        reading.missing_words = words
    reading.insists_on_thousands = "thousands" in given
    reading.keeps_sparse = True
    reading.sheet = str(given.get("sheet", ""))
    reading.encoding = given.get("encoding", "").lower()
    return reading


def point_of(values: Any) -> dict[str, _core.Array]:
    if isinstance(values, str | os.PathLike):
        return _core.read_point(os.fsdecode(values))
    arrays = {name: as_numbers(value) for name, value in getattr(values, "params", values).items()}
    return {name: _core.Array(list(array.shape), array.ravel().tolist()) for name, array in arrays.items()}


def constant_text(value: Any) -> str:
    """A constant in the language. Text is taken as it is, so that "1/3" works."""
    return str(value) if isinstance(value, str) else repr(as_numbers(value).tolist())


def _choose_solver(solver: _core.Solver, options: Options) -> None:
    given: Mapping[str, Any] = options
    if not (given.get("epsilon", 0) >= 0 and given.get("proximal", 1) > 0 and given.get("max_choices", 1) > 0):
        raise ValueError("epsilon must be 0 or more, and proximal and max_choices must be positive")
    solver.choose_method(options.get("method", "auto"))
    numbers = {"starts", "seed", "threads", "tol", "max_iterations", "time_limit", "max_choices", "epsilon", "proximal"}
    for name in given.keys() & numbers:
        try:
            setattr(solver, name, given[name])
        except TypeError:
            raise TypeError(f"{name} cannot be {given[name]!r}") from None
    # A tolerance that is given must be met: the fit may not end as nearly-stationary.
    solver.may_end_nearly = "tol" not in options


def settings_of(options: Options) -> _core.Settings:
    if options.get("missing", "error") not in ("error", "drop") or not 0 < options.get("tol", 1) <= 1:
        raise ValueError("missing must be 'error' or 'drop', and tol must be above 0 and at most 1")
    settings = _core.Settings()
    settings.constants = {name: constant_text(value) for name, value in options.get("constants", {}).items()}
    settings.init = point_of(options.get("init", {}))
    columns = settings.columns
    columns.response = str(options.get("response", ""))
    columns.features = _words(options.get("features", ()))
    columns.ignore = _words(options.get("ignore", ()))
    columns.categorical = _words(options.get("categorical", ()))
    columns.drop_missing = options.get("missing") == "drop"
    columns.groups = str(options.get("groups", ""))
    plan = settings.intervals
    plan.method = options.get("intervals", "")
    plan.level, plan.resamples = options.get("level", plan.level), options.get("resamples", plan.resamples)
    _choose_solver(settings.solver, options)
    return settings
