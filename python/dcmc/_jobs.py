"""Waits for the engine, while other threads run and Ctrl-C is seen."""

import contextlib
import math
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

from . import _core
from ._executors import Sharing
from ._notes import tell
from ._options import Options
from ._replicas import Call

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


def run(
    start: Callable[[_core.Interests], _core.Job],
    options: Options,
    wrap: Callable[[Any], Result],
    sharing: Sharing | None = None,
) -> Result:
    """After Ctrl-C, the `KeyboardInterrupt` has the work so far as its `result`, or None."""
    job = start(_core.Interests(bool(options.get("verbose")), "progress" in options, sharing is not None))
    steps: Counter[int] = Counter()
    last_look = -math.inf

    def look_now_and_then() -> None:
        nonlocal last_look
        if time.monotonic() - last_look >= POLL_SECONDS:
            last_look = time.monotonic()
            _pass_on(job.take_news(), options, steps)

    try:
        while not job.wait(POLL_SECONDS):
            if sharing is not None and job.is_paused():
                sharing.share(job, look_now_and_then)
            else:
                _pass_on(job.take_news(), options, steps)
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


def run_on(executor: Any, call: Call, options: Options, wrap: Callable[[Any], Result]) -> Result:
    """The same, with the batches on the executor, if there is one."""
    if executor is None:
        return run(call, options, wrap)
    with Sharing(executor, call) as sharing:
        return run(call, options, wrap, sharing)
