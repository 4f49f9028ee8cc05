"""Notes go to the logger `dcmc`, and warnings to `warnings`."""

import inspect
import logging
import warnings
from collections.abc import Iterable


def _callers_level() -> int:
    """The `stacklevel`, for the function that calls this one, of the first frame outside the package."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        if "warning: " in note:
            warnings.warn(note, stacklevel=_callers_level())
        else:
            logging.getLogger("dcmc").info(note)
