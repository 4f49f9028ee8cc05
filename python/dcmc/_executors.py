"""Sends the batches of a job to a `concurrent.futures.Executor`, whose workers follow it as in _replicas.py.

The call with its data is a parcel, and so are the results of each batch. A task names parcels by their digests, and a
worker keeps those that it has unpacked. They reach a Dask worker as dependencies, and any other through temporary
files. Only a task whose worker cannot see a file is sent again, with that parcel inside.
"""

import contextlib
import pickle
import tempfile
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

from . import _core
from ._notes import tell
from ._replicas import Answer, Call, Task, digest_of, forget, run_task, signature_of

# A scheduler spends about a millisecond on a task. A longer batch is cut into so many, which keeps any cluster busy.
MOST_TASKS = 1000


def _dask_client(executor: Any) -> Any:
    return getattr(executor, "_client", None) if type(executor).__module__.startswith("distributed.") else None


def _as_executor(given: Any) -> Executor:
    """A Dask client will do for its executor."""
    executor = given.get_executor(pure=False) if hasattr(given, "get_executor") else given
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask client, and is {given!r}")
    return executor  # type: ignore[no-any-return]


@dataclass(frozen=True)
class _Parcel:
    digest: str
    content: bytes
    # What stands for the content in a task.
    stand_in: Any


class Sharing(contextlib.ExitStack):
    """For one call. Leaving it removes the parcels."""

    def __init__(self, executor: Any, call: Call) -> None:
        super().__init__()
        self._executor = _as_executor(executor)
        self._parcels: list[_Parcel] = []
        # It is packed only if a batch follows. Replicas of an earlier call that was the same have gone too far.
        self._unpacked: Any = (call, uuid.uuid4())

    def _pack(self, value: Any) -> _Parcel:
        content = pickle.dumps(value)
        if (client := _dask_client(self._executor)) is not None:
            # Unlike what is scattered, a task's result is made again if the workers that hold it die.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                key = f"dcmc-{'results' if self._parcels else 'data'}-{uuid.uuid4().hex}"
                return _Parcel(digest_of(content), content, client.submit(bytes, content, key=key))
        file = self.enter_context(tempfile.NamedTemporaryFile(prefix="dcmc-"))  # noqa: SIM115
        file.write(content)
        file.flush()
        return _Parcel(digest_of(content), content, file.name)

    def share(self, job: _core.Job, on_delivery: Callable[[], object]) -> None:
        """Has the batch done at which the job has paused, and resumes it."""
        self._parcels.append(self._pack(self._unpacked))
        digests = [parcel.digest for parcel in self._parcels]
        if len(digests) == 1:
            self.callback(forget, digests[0])  # The workers may be threads of this process.
        kind, inputs = job.batch()
        signature, length = signature_of(kind, inputs), -(-len(inputs) // MOST_TASKS)
        tasks = [
            Task(digests, signature, dict(enumerate(inputs[first : first + length], first)))
            for first in range(0, len(inputs), length)
        ]
        results: dict[int, bytes] = {}

        def deliver(answer: Answer) -> None:
            results.update(answer.results)
            for place, result in answer.results.items():
                job.deliver(place, result)
            on_delivery()

        self._run(tasks, deliver)
        if len(results) < len(inputs):
            tell(["warning: a worker's own run took another course, so the rest of the work is done here"])
        self._unpacked = (signature, [results[place] for place in sorted(results)])
        job.resume(len(results) == len(inputs))

    def _run(self, tasks: list[Task], deliver: Callable[[Answer], None]) -> None:
        pending: dict[Future[Answer], tuple[Task, frozenset[str]]] = {}
        ended: SimpleQueue[Future[Answer]] = SimpleQueue()

        def submit(task: Task, enclosed: frozenset[str]) -> None:
            sources = (parcel.content if parcel.digest in enclosed else parcel.stand_in for parcel in self._parcels)
            future = self._executor.submit(run_task, task, *sources)
            pending[future] = task, enclosed
            future.add_done_callback(ended.put)

        try:
            for task in tasks:
                submit(task, frozenset())
            while pending:
                future = ended.get()
                (task, enclosed), answer = pending.pop(future), future.result()
                if answer.lacking:
                    submit(task, enclosed | answer.lacking)
                elif answer.results:
                    deliver(answer)
                else:
                    return
        finally:
            for future in pending:
                future.cancel()
