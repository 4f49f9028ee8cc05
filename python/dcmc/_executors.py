"""Runs the tasks of a cross-validation on a `concurrent.futures.Executor`.

A task names its data by their digest, and a worker keeps what it has unpacked. The bytes reach a Dask worker as a
dependency, and any other through a temporary file. Only a task whose worker cannot see that file is sent again, with
the bytes.
"""

import contextlib
import hashlib
import os
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from . import _core
from ._notes import tell
from ._options import Options

# The cells of a path, and a split. For each cell: the held-out loss, the held-out weight and any failure.
Task = tuple[list[int], int]
Scores = list[tuple[float, float, str]]

# A worker is not told when a cross-validation ends. This lets two take turns on it, and bounds what stays behind.
MOST_KEPT = 2

_kept: dict[str, _core.PortableValidation] = {}
_guard = threading.Lock()
os.register_at_fork(before=_guard.acquire, after_in_parent=_guard.release, after_in_child=_guard.release)


def _digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _unpacked(digest: str, source: bytes | str) -> _core.PortableValidation | None:
    with _guard:
        if digest not in _kept:
            try:
                content = Path(source).read_bytes() if isinstance(source, str) else source
            except OSError:
                return None
            if _digest_of(content) != digest:  # On another machine, that path may be anybody's.
                return None
            if len(_kept) == MOST_KEPT:
                del _kept[next(iter(_kept))]
            _kept[digest] = _core.PortableValidation.from_bytes(content)
        return _kept[digest]


def run_task(digest: str, source: bytes | str, task: Task) -> Scores | None:
    """On a worker. None if it cannot get at the data."""
    validation = _unpacked(digest, source)
    return None if validation is None else validation.run_task(*task)


def _dask_client(executor: Any) -> Any:
    return getattr(executor, "_client", None) if type(executor).__module__.startswith("distributed.") else None


@contextlib.contextmanager
def _offered(executor: Executor, content: bytes) -> Iterator[Any]:
    """What stands for the content in a task."""
    if (client := _dask_client(executor)) is not None:
        # Unlike what is scattered, a task's result is made again if the workers that hold it die.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = client.submit(bytes, content, key=f"dcmc-data-{uuid.uuid4().hex}")
        yield future
        return
    with tempfile.NamedTemporaryFile(prefix="dcmc-") as file:
        file.write(content)
        file.flush()
        yield file.name


def _as_executor(given: Any) -> Executor:
    """A Dask client will do for its executor."""
    executor = given.get_executor(pure=False) if hasattr(given, "get_executor") else given
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask client, and is {given!r}")
    return executor  # type: ignore[no-any-return]


def _run_tasks(
    executor: Executor, content: bytes, tasks: list[Task], on_progress: Callable[[float], object]
) -> list[Scores]:
    digest = _digest_of(content)
    pending: dict[Future[Scores | None], int] = {}
    ended: SimpleQueue[Future[Scores | None]] = SimpleQueue()
    scores: dict[int, Scores] = {}

    def submit(index: int, source: Any) -> None:
        future = executor.submit(run_task, digest, source, tasks[index])
        pending[future] = index
        future.add_done_callback(ended.put)

    with _offered(executor, content) as source:
        try:
            for index in range(len(tasks)):
                submit(index, source)
            while pending:
                future = ended.get()
                index, result = pending.pop(future), future.result()
                if result is None:
                    submit(index, content)
                else:
                    scores[index] = result
                    on_progress(len(scores) / len(tasks))
        finally:
            for future in pending:
                future.cancel()
            with _guard:
                _kept.pop(digest, None)  # The workers may be threads of this process.
    return [scores[index] for index in range(len(tasks))]


def cross_validate_on(
    given: Any, model: _core.Model, table: _core.Table, settings: _core.Settings, plan: _core.Plan, options: Options
) -> _core.CrossValidation:
    executor, progress = _as_executor(given), options.get("progress", lambda *_: None)
    return _core.delegate_validation(
        model,
        table,
        settings,
        plan,
        lambda note: tell([note]),
        lambda content, tasks: _run_tasks(executor, content, tasks, lambda share: progress(share, "", None)),
    )
