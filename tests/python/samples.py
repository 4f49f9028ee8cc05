"""A small regression, with NumPy's answer to it."""

from pathlib import Path

import dcmc
import numpy as np
import pandas as pd

MODELS = Path(dcmc.__file__).parent / "share" / "dcmc" / "models"
LINE = dcmc.gallery("least_squares")
ROWS = 30
_random = np.random.default_rng(0)
X = np.c_[_random.normal(5, 2, ROWS), np.arange(ROWS) % 4]
Y = X @ [2, -1] + 3 + _random.normal(size=ROWS)
FRAME = pd.DataFrame({"a": X[:, 0], "c": X[:, 1], "y": Y})


def least_squares(x, y=Y):
    """The slopes, and then the intercept."""
    return np.linalg.lstsq(np.c_[x, np.ones(len(y))], y, rcond=None)[0]


def estimates(fit):
    return np.append(fit.params["w"], fit.params["b"])


def indicators(column):
    return np.asarray(column)[:, None] == np.unique(column)[1:]
