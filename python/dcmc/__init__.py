"""A modelling language and solver for nonconvex, nonsmooth estimation."""

from ._comparison import Comparison
from ._core import Error, version
from ._fit import Fit, load
from ._model import Model, compare, gallery
from ._options import Options, ReadOptions
from ._validation import CrossValidation

__all__ = [
    "Comparison",
    "CrossValidation",
    "Error",
    "Fit",
    "Model",
    "Options",
    "ReadOptions",
    "compare",
    "gallery",
    "load",
]
__version__ = version()
