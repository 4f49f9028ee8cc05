"""A worker's side of an executor.

A solve or a cross-validation is a series of batches, such as the starts of one round, with a little work between them.
A worker makes the caller's call too, as a replica that pauses at each batch. Given the results of the earlier batches,
it gets to the caller's, and there it does the items that it is asked for.
"""

import atexit
import ctypes
import hashlib
import os
import pickle
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import _core

# A worker is not told when a call ends. This lets two take turns on it, and bounds what stays behind.
MOST_KEPT = 2
# Any length will do: a wait ends as soon as there is a batch.
WAIT_SECONDS = 1.0


@dataclass(frozen=True)
class Call:
    """A method of the engine's model that starts a job, with its arguments."""

    model: _core.Model
    method: str
    table: _core.Table | None
    settings: _core.Settings
    more: tuple[Any, ...] = ()

    def __call__(self, interests: _core.Interests) -> _core.Job:
        job: _core.Job = getattr(self.model, self.method)(self.table, self.settings, interests, *self.more)
        return job


@dataclass(frozen=True)
class Task:
    """`digests` name parcels: the call's, and then one with the signature and the results of each earlier batch."""

    digests: list[str]
    signature: str
    inputs: dict[int, bytes]


@dataclass(frozen=True)
class Answer:
    """Without results, the worker either lacks these parcels, or has not come to the caller's batch."""

    results: dict[int, bytes] = field(default_factory=dict)
    lacking: frozenset[str] = frozenset()


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def signature_of(kind: str, inputs: list[bytes]) -> str:
    return digest_of(repr((kind, [len(given) for given in inputs])).encode())


class _Replica:
    def __init__(self, call: Call) -> None:
        call.settings.solver.threads = 1
        self.job = call(_core.Interests(False, False, True))
        self.passed = 0

    def is_at(self, signature: str) -> bool:
        while not self.job.is_paused():
            if self.job.wait(WAIT_SECONDS):
                return False
        return signature_of(*self.job.batch()) == signature

    def catch_up(self, batches: list[tuple[str, list[bytes]]]) -> bool:
        for signature, results in batches[self.passed :]:
            if not self.is_at(signature):
                return False
            for place, result in enumerate(results):
                self.job.deliver(place, result)
            self.job.resume(True)
            self.passed += 1
        return True


@dataclass
class _Kept:
    """What a worker has of one call. Each of its threads takes a replica for the length of a task."""

    parcels: dict[str, Any] = field(default_factory=dict)
    idle: list[_Replica] = field(default_factory=list)

    def unpack(self, digest: str, source: bytes | str) -> bool:
        if digest not in self.parcels:
            try:
                content = Path(source).read_bytes() if isinstance(source, str) else source
            except OSError:
                return False
            if digest_of(content) != digest:  # On another machine, that path may be anybody's.
                return False
            self.parcels[digest] = pickle.loads(content)
        return True


_kept: dict[str, _Kept] = {}
_guard = threading.Lock()


def _abandon_replicas() -> None:
    """A forked child has none of their threads, and would wait for ever if it freed them."""
    if _kept:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(_kept.copy()))
        _kept.clear()
    _guard.release()


os.register_at_fork(before=_guard.acquire, after_in_parent=_guard.release, after_in_child=_abandon_replicas)
atexit.register(_kept.clear)


def forget(digest: str) -> None:
    with _guard:
        _kept.pop(digest, None)


def run_task(task: Task, *sources: bytes | str) -> Answer:
    """Each source is a parcel, or the path of a file with it."""
    with _guard:
        if task.digests[0] not in _kept and len(_kept) == MOST_KEPT:
            del _kept[next(iter(_kept))]
        kept = _kept.setdefault(task.digests[0], _Kept())
        if lacking := [d for d, source in zip(task.digests, sources, strict=True) if not kept.unpack(d, source)]:
            return Answer(lacking=frozenset(lacking))
        (call, _), *batches = (kept.parcels[digest] for digest in task.digests)
        replica = kept.idle.pop() if kept.idle and kept.idle[-1].passed <= len(batches) else _Replica(call)
    if not (replica.catch_up(batches) and replica.is_at(task.signature)):
        return Answer()
    results = {place: replica.job.work(place, given) for place, given in task.inputs.items()}
    with _guard:
        kept.idle.append(replica)
    return Answer(results)
