from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

class Error(ValueError): ...

def version() -> str: ...
def write_file(path: str, text: str, /) -> None: ...
def require_writable(path: str, /) -> None: ...
def parse_table(name: str, content: bytes, options: ReadOptions, /) -> Table: ...
def read_point(path: str, /) -> dict[str, Array]: ...
def gallery_names() -> list[str]: ...
def delegate_validation(
    model: Model,
    table: Table,
    settings: Settings,
    plan: Plan,
    on_note: Callable[[str], object],
    run_tasks: Callable[[bytes, list[tuple[list[int], int]]], list[list[tuple[float, float, str]]]],
    /,
) -> CrossValidation: ...

class Table:
    name: str
    has_header: bool
    missing_words: list[str] | None
    notes: list[str]
    def width(self) -> int: ...
    def names(self) -> list[str]: ...
    def are_equal(self, first: int, second: int, /) -> bool: ...
    def add_numbers(self, name: str, values: NDArray[np.float64], /) -> None: ...
    def add_text(self, name: str, values: list[str], /) -> None: ...
    def add_sparse(
        self,
        names: list[str],
        rows: int,
        starts: NDArray[np.int64],
        row_indices: NDArray[np.int32],
        values: NDArray[np.float64],
        /,
    ) -> None: ...
    def remove_last(self) -> None: ...
    def swap(self, first: int, second: int, /) -> None: ...

class ReadOptions:
    delimiter: str | None
    decimal: str | None
    thousands: bool
    insists_on_thousands: bool
    comment: str | None
    skip: int | None
    header: bool | None
    units_row: bool | None
    index_column: bool | None
    libsvm: bool | None
    encoding: str
    missing_words: list[str] | None
    threads: int
    sheet: str
    keeps_sparse: bool

class Array:
    def __init__(self, shape: list[int], values: list[float], /) -> None: ...

class ColumnChoice:
    response: str
    features: list[str]
    ignore: list[str]
    categorical: list[str]
    groups: str
    drop_missing: bool

class IntervalPlan:
    method: str
    level: float
    resamples: int

class Solver:
    starts: int
    seed: int
    threads: int
    tol: float
    max_iterations: int
    time_limit: float
    epsilon: float
    proximal: float
    max_choices: int
    may_end_nearly: bool
    def choose_method(self, name: str, /) -> None: ...

class Settings:
    constants: dict[str, str]
    init: dict[str, Array]
    columns: ColumnChoice
    solver: Solver
    intervals: IntervalPlan

class Plan:
    folds: int
    repeats: int
    metric: str
    ordered: bool
    nested: bool
    path: bool
    def add_axis(self, text: str, /) -> None: ...

class Interests:
    def __init__(self, steps: bool, progress: bool, /) -> None: ...

class News:
    notes: list[str]
    steps: list[tuple[int, float, float, list[float]]]
    progress: tuple[float, str, float | None] | None

class Job:
    def wait(self, seconds: float, /) -> bool: ...
    def stop(self) -> None: ...
    def take_news(self) -> News: ...
    def take_result(self) -> Any: ...

class Output:
    name: str
    is_vector: bool
    entries: list[list[float]]

class Prediction:
    outputs: list[Output]
    psi: list[list[float]]
    psi_is_vector: bool
    labels: list[str]
    scores: dict[str, float]
    unscored: str
    notes: list[str]

class AffineEntry:
    intercept: float
    slopes: list[float]

class Fit:
    @staticmethod
    def from_json(text: str, /) -> Fit: ...
    @staticmethod
    def load(path: str, /) -> Fit: ...
    def save(self, path: str, /) -> None: ...
    def to_json(self) -> str: ...
    def summary(self) -> str: ...
    def affine_psi(self) -> list[AffineEntry]: ...
    def read_table(self, path: str, options: ReadOptions, /) -> Table: ...
    def predict(self, table: Table, drop_missing: bool, /) -> Prediction: ...
    def report(self, table: Table | None, /) -> str: ...

class CrossValidation:
    best: int | None
    one_standard_error: int | None
    def settings_of(self, cell: int, /) -> Settings: ...
    def summary(self) -> str: ...
    def to_json(self) -> str: ...
    def report(self, table: Table, settings: Settings, interests: Interests, /) -> Job: ...

class PortableValidation:
    @staticmethod
    def from_bytes(content: bytes, /) -> PortableValidation: ...
    def run_task(self, cells: list[int], split: int, /) -> list[tuple[float, float, str]]: ...

class Model:
    def __init__(self, text: str, name: str, /) -> None: ...
    @staticmethod
    def load(path: str, /) -> Model: ...
    @staticmethod
    def from_gallery(name: str, /) -> Model: ...
    def text(self) -> str: ...
    def response_column(self) -> str: ...
    def read_table(self, path: str, options: ReadOptions, choice: ColumnChoice, /) -> Table: ...
    def describe(self, table: Table | None, settings: Settings, interests: Interests, form: str, /) -> Job: ...
    def solve(self, table: Table | None, settings: Settings, interests: Interests, /) -> Job: ...
    def certify(
        self, table: Table | None, settings: Settings, interests: Interests, at: dict[str, Array], /
    ) -> Job: ...
    def cross_validate(self, table: Table, settings: Settings, interests: Interests, plan: Plan, /) -> Job: ...
