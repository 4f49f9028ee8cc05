"""Waits for the engine, while other threads run and Ctrl-C is seen."""

import contextlib
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from . import _core
from ._notes import tell
from ._options import Options

Result = TypeVar("Result")

# Short enough that Ctrl-C seems immediate, and long enough that taking the GIL costs nothing.
POLL_SECONDS = 0.05


def _pass_on(news: _core.News, options: Options, steps: Counter[int]) -> None:
    tell(news.notes)
    for start, objective, surrogate, residuals in news.steps:
        steps[start] += 1
        print(
            f"start {start + 1} step {steps[start]}: objective {objective:.12g}  surrogate {surrogate:.12g}",
            " Newton residuals",
            *(f"{residual:.1e}" for residual in residuals),
            file=sys.stderr,
        )
    if news.progress is not None:
        options["progress"](*news.progress)


def run(start: Callable[[_core.Interests], _core.Job], options: Options, wrap: Callable[[Any], Result]) -> Result:
    """After Ctrl-C, the `KeyboardInterrupt` has the work so far as its `result`, or None."""
    job = start(_core.Interests(bool(options.get("verbose")), "progress" in options))
    steps: Counter[int] = Counter()
    try:
        has_ended = False
        while not has_ended:
            has_ended = job.wait(POLL_SECONDS)
            _pass_on(job.take_news(), options, steps)
    except BaseException as cause:
        job.stop()
        while not job.wait(POLL_SECONDS):
            pass
        if isinstance(cause, KeyboardInterrupt):
            vars(cause)["result"] = None
            with contextlib.suppress(_core.Error):
                vars(cause)["result"] = wrap(job.take_result())
        raise
    return wrap(job.take_result())
