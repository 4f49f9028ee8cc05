"""A modelling language and solver for nonconvex, nonsmooth estimation."""

from ._core import Error, version
from ._fit import Fit, load
from ._model import Model, Options

__all__ = ["Error", "Fit", "Model", "Options", "load"]
__version__ = version()
