"""Large generated tables for the benchmarks. They are kept in the build folder between runs."""

import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from harness import ROOT

NOISE = 0.5
TEACHER_WIDTHS = (32, 32)
# With a gain of 1, the teacher would be nearly linear.
TEACHER_GAIN = 1.5
# Low, so that an objective shows the quality of the fit more than the noise.
TEACHER_NOISE = 0.1


def kept(name: str, write: Callable[[Path], object]) -> Path:
    """The file of this name, written if it is not there. An interrupted write leaves none."""
    path = ROOT / "build" / "benchmark" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write(path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
    return path


def table(make):
    @functools.wraps(make)
    def path_of(*sizes):
        def write(path):
            x, y = make(np.random.default_rng(1), *sizes)
            frame = pd.DataFrame(np.c_[x, y].round(6), columns=[*(f"x{j + 1}" for j in range(x.shape[1])), "y"])
            frame.to_csv(path, index=False)

        return kept("_".join(map(str, (make.__name__, *sizes))) + ".csv", write)

    return path_of


@table
def heavy_tails(draw, rows, columns):
    x = draw.normal(size=(rows, columns))
    return x, x @ draw.normal(size=columns) + draw.standard_t(3, rows)


@table
def two_classes(draw, rows, columns):
    x = draw.normal(size=(rows, columns))
    return x, np.sign(x @ draw.normal(size=columns) / np.sqrt(columns) + 0.5 * draw.normal(size=rows))


@table
def binary_signal(draw, rows, columns):
    """Coefficients of -1 and 1, with a signal 4 times the noise."""
    x = draw.normal(size=(rows, columns))
    return x, x @ draw.choice([-1, 1], columns) + np.sqrt(columns) / 4 * draw.normal(size=rows)


@table
def pieces(draw, rows, columns):
    """Four pieces less four, with noise of deviation NOISE."""
    slopes, shifts = draw.normal(size=(columns, 8)) / np.sqrt(columns), draw.normal(0, 0.3, 8)
    x = draw.normal(size=(rows, columns))
    z = 2 * (x @ slopes + shifts)
    return x, z[:, :4].max(axis=1) - z[:, 4:].max(axis=1) + draw.normal(0, NOISE, rows)


def teacher(draw, x, outputs):
    """The standardized outputs of a random network. Its units are tanh, so that no model in a race is the true one."""
    for width in TEACHER_WIDTHS:
        x = np.tanh(
            TEACHER_GAIN * x @ draw.normal(size=(x.shape[1], width)) / np.sqrt(x.shape[1]) + draw.normal(size=width)
        )
    z = x @ draw.normal(size=(x.shape[1], outputs))
    return (z - z.mean(axis=0)) / z.std(axis=0)


@table
def surface(draw, rows, columns):
    x = draw.normal(size=(rows, columns))
    return x, teacher(draw, x, 1)[:, 0] + draw.normal(0, TEACHER_NOISE, rows)


@table
def regions(draw, rows, columns, classes):
    """The classes count from 0."""
    x = draw.normal(size=(rows, columns))
    return x, np.argmax(teacher(draw, x, classes) + draw.normal(0, TEACHER_NOISE, (rows, classes)), axis=1)


@table
def bent_trend(draw, rows, knots):
    """Years and dollars. The slope changes at each knot, by turns up and down."""
    years = np.sort(draw.uniform(1950, 2020, rows))
    places = 1950 + 70 * (np.arange(knots) + draw.uniform(0.3, 0.7, knots)) / knots
    changes = draw.uniform(400, 1200, knots) * (-1) ** np.arange(knots)
    trend = 30_000 - 200 * (years - 1950) + np.maximum(years[:, None] - places, 0) @ changes
    return years[:, None], trend + draw.normal(0, 1000, rows)
