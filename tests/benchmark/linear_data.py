"""The data of the groups `specialists` and `scaling`. Each maker takes a seed and sizes, and returns a file."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal, sparse
from sklearn.datasets import dump_svmlight_file, load_digits, load_svmlight_file
from synthetic import kept

Array = NDArray[Any]
# Dense or sparse.
Matrix = Any
Maker = Callable[..., tuple[Matrix, Array]]

NEIGHBOUR_CORRELATION = 0.6
CURVE_CORRELATION = 0.99
WORDS_IN_DOCUMENT = 80
WORD_WEIGHT = 0.125
MEAN_PLATEAU = 1000
LEVEL_COLUMN = "site"


def write_numbers(path: Path, x: Array, y: Array) -> None:
    header = ",".join([*(f"x{j + 1}" for j in range(x.shape[1])), "y"])
    np.savetxt(path, np.c_[x, y], fmt="%.7g", delimiter=",", header=header, comments="")


def write_frame(path: Path, x: pd.DataFrame, y: Array) -> None:
    x.assign(y=y).to_csv(path, index=False, float_format="%.7g")


def write_libsvm(path: Path, x: Matrix, y: Array) -> None:
    dump_svmlight_file(narrow_indices(x), y, str(path), zero_based=False)


def narrow_indices(x: Matrix) -> Matrix:
    """LIBLINEAR and scikit-learn's writer take only 32-bit indices."""
    return sparse.csr_matrix((x.data, x.indices.astype(np.int32), x.indptr.astype(np.int32)), shape=x.shape)


def read(path: Path) -> tuple[Matrix, Array]:
    """The features as dcmc encodes them, and the response."""
    if path.suffix == ".libsvm":
        x, y = load_svmlight_file(path, zero_based=False)
        return narrow_indices(x), y
    with path.open() as file:
        has_levels = LEVEL_COLUMN in file.readline()
    if not has_levels:
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        return np.ascontiguousarray(table[:, :-1]), table[:, -1].copy()
    frame = pd.read_csv(path)
    y, levels = frame.pop("y"), frame.pop(LEVEL_COLUMN)
    indicators = pd.get_dummies(levels, drop_first=True, sparse=True, dtype=float).sparse.to_coo()
    return sparse.hstack([frame.to_numpy(), indicators], format="csr"), y.to_numpy(dtype=float)


def stored(suffix: str, write: Callable[[Path, Matrix, Array], None]) -> Callable[[Maker], Callable[..., Path]]:
    def decorate(make: Maker) -> Callable[..., Path]:
        @functools.wraps(make)
        def path_of(seed: int, *sizes: float) -> Path:
            name = "_".join(map(str, (make.__name__, *sizes, f"seed{seed}"))) + suffix
            return kept(name, lambda path: write(path, *make(np.random.default_rng(seed), *sizes)))

        return path_of

    return decorate


def chained(draw: np.random.Generator, rows: int, columns: int, correlation: float = NEIGHBOUR_CORRELATION) -> Array:
    """Standard normal columns, of which i and j have the correlation to the power |i - j|."""
    shocks = draw.normal(size=(rows, columns))
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], shocks)


def few_effects(draw: np.random.Generator, x: Array, effects: int) -> Array:
    """x @ w, where w is 1 or -1 in so many places and otherwise 0."""
    w = np.zeros(x.shape[1])
    w[:effects] = draw.choice([-1, 1], effects)
    return x @ draw.permutation(w)


def noisy_signs(draw: np.random.Generator, log_odds: Array) -> Array:
    return np.where(draw.logistic(size=len(log_odds)) < log_odds, 1, -1)


def in_raw_units(draw: np.random.Generator, x: Array) -> Array:
    """The columns become, by turns, whole years, skewed dollars, shares and ages."""
    raw = np.empty_like(x)
    raw[:, 0::4] = np.round(2000 + 10 * x[:, 0::4])
    raw[:, 1::4] = np.exp(0.5 * x[:, 1::4]) * 10 ** draw.uniform(3, 5, x[:, 1::4].shape[1])
    raw[:, 2::4] = 0.05 + 0.01 * x[:, 2::4]
    raw[:, 3::4] = np.round(45 + 12 * x[:, 3::4])
    return raw


def standardize(x: Array) -> Array:
    deviations = x.std(axis=0)
    return (x - x.mean(axis=0)) / np.where(deviations > 0, deviations, 1)


@stored(".csv", write_numbers)
def regression(draw: np.random.Generator, rows: int, columns: int, effects: int, noise: float) -> tuple[Array, Array]:
    x = chained(draw, rows, columns)
    return x, draw.normal(few_effects(draw, x, effects), noise)


@stored(".csv", write_numbers)
def signs(draw: np.random.Generator, rows: int, columns: int, effects: int) -> tuple[Array, Array]:
    x = chained(draw, rows, columns)
    return x, noisy_signs(draw, few_effects(draw, x, effects) / 2)


@stored(".csv", write_numbers)
def raw_regression(draw: np.random.Generator, rows: int, columns: int, effects: int) -> tuple[Array, Array]:
    """The response is in dollars too."""
    x = chained(draw, rows, columns)
    return in_raw_units(draw, x), 200_000 + 10_000 * draw.normal(few_effects(draw, x, effects))


@stored(".csv", write_numbers)
def raw_signs(draw: np.random.Generator, rows: int, columns: int, effects: int) -> tuple[Array, Array]:
    x = chained(draw, rows, columns)
    return in_raw_units(draw, x), noisy_signs(draw, few_effects(draw, x, effects) / 2)


@stored(".csv", write_numbers)
def digits(_draw: np.random.Generator) -> tuple[Array, Array]:
    """UCI's handwritten digits, by Alpaydin and Kaynak, as scikit-learn ships them."""
    x, y = load_digits(return_X_y=True)
    return standardize(x), y


@stored(".csv", write_numbers)
def curves(draw: np.random.Generator, rows: int, columns: int, classes: int) -> tuple[Array, Array]:
    """Each row is its class's slow curve plus one of its own, of the same size."""
    y = np.arange(rows) % classes
    shapes = chained(draw, classes, columns, CURVE_CORRELATION)
    return standardize(shapes[y] + chained(draw, rows, columns, CURVE_CORRELATION)), y


@stored(".csv", write_frame)
def counts_by_site(draw: np.random.Generator, rows: int, columns: int, sites: int) -> tuple[pd.DataFrame, Array]:
    x, site = chained(draw, rows, columns), draw.integers(sites, size=rows)
    log_mean = few_effects(draw, x, columns // 2) / 5 + draw.normal(0, 0.5, sites)[site]
    frame = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(columns)])
    # The first row has the first name, so every reader leaves out the same level.
    frame[LEVEL_COLUMN] = [f"site{number:06}" for number in (site - site[0]) % sites]
    return frame, draw.poisson(np.exp(log_mean))


@stored(".libsvm", write_libsvm)
def documents(draw: np.random.Generator, rows: int, words: int) -> tuple[Matrix, Array]:
    """Word counts by Zipf's law, and two classes of about equal size."""
    frequency = np.log1p(1 / np.arange(1, words + 1))
    used = draw.choice(words, rows * WORDS_IN_DOCUMENT, p=frequency / frequency.sum())
    used[0] = words - 1  # A LIBSVM file is as wide as its largest index.
    starts = WORDS_IN_DOCUMENT * np.arange(rows + 1)
    x = sparse.csr_matrix((np.full(used.size, WORD_WEIGHT), used, starts), shape=(rows, words))
    x.sum_duplicates()
    tone = x @ draw.normal(size=words)
    return x, noisy_signs(draw, 3 * (tone - np.median(tone)))


@stored(".libsvm", write_libsvm)
def plateaus(draw: np.random.Generator, points: int) -> tuple[Matrix, Array]:
    """A piecewise constant signal under standard normal noise. Row i has a 1 in column i."""
    plateau = np.cumsum(draw.random(points) < 1 / MEAN_PLATEAU)
    return sparse.identity(points, format="csr"), draw.normal(draw.normal(0, 2, plateau[-1] + 1)[plateau])
