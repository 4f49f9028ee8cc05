"""A modelling language and solver for nonconvex, nonsmooth estimation."""

from ._core import Error, version
from ._fit import Fit, load
from ._model import Model, gallery
from ._options import Options, ReadOptions
from ._validation import CrossValidation

__all__ = ["CrossValidation", "Error", "Fit", "Model", "Options", "ReadOptions", "gallery", "load"]
__version__ = version()
