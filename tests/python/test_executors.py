"""Searches, resamples and cross-validations on executors give the bits of a local run."""

import dataclasses
import multiprocessing
import os
import pickle
import signal
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask
import dcmc
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from samples import FRAME, MODELS, ROWS, X, Y
from scipy import sparse

PIECES = dcmc.gallery("piecewise_affine_ridge")
DATA = MODELS / "data" / "example2.csv"
SEARCH = {"grid": {"k1": [1, 2, 3], "lambda": [0.001, 0.1]}, "folds": 4, "repeats": 2, "seed": 7, "starts": 3}
KNOTS = dcmc.gallery("segmented")
YEARS = MODELS / "data" / "emissions.csv"
RESAMPLES = {"intervals": "bootstrap", "resamples": 60}


# Any warning would say that the work has come back to the caller.
pytestmark = pytest.mark.filterwarnings("error:warning")


def without_seconds(record):
    if isinstance(record, list):
        return list(map(without_seconds, record))
    if isinstance(record, dict):
        return {key: without_seconds(value) for key, value in record.items() if key != "seconds"}
    return record


def outcome(result):
    return without_seconds(result.record)


@pytest.fixture(scope="module")
def local():
    return outcome(PIECES.cv(DATA, **SEARCH))


class Measured(ProcessPoolExecutor):
    """It notes the bytes that each task sends. With `is_remote`, its workers see none of the caller's files."""

    def __init__(self, is_remote):
        super().__init__(2, multiprocessing.get_context("spawn"))
        self.is_remote, self.sizes = is_remote, []

    def submit(self, function, *words):
        words = [f"{word}.absent" if self.is_remote and isinstance(word, str) else word for word in words]
        self.sizes.append(len(pickle.dumps(words)))
        return super().submit(function, *words)


@pytest.mark.parametrize("is_remote", [False, True])
def test_processes(local, is_remote):
    with Measured(is_remote) as executor:
        search = PIECES.cv(DATA, executor=executor, **SEARCH)
        table_bytes = 200 * 3 * 8
        assert (max(executor.sizes) > table_bytes) == is_remote
        assert outcome(search) == local
        assert outcome(KNOTS.solve(YEARS, executor=executor, **RESAMPLES)) == outcome(KNOTS.solve(YEARS, **RESAMPLES))


class Counted(ThreadPoolExecutor):
    items = 0

    def submit(self, function, task, *sources):
        self.items += len(task.inputs)
        return super().submit(function, task, *sources)


_random = np.random.default_rng(3)
MANY = _random.normal(size=(400, 12))
CURVED = np.abs(MANY[:, 0]) - MANY[:, 1] + 0.1 * _random.normal(size=400)


@pytest.mark.parametrize(
    ("name", "data", "options"),
    [
        ("piecewise_affine", (DATA,), {"constants": {"k1": 3, "k2": 2}}),
        ("relu_network", (MANY, CURVED), {"constants": {"k": 12}, "starts": 3}),
        ("least_trimmed_squares", (X, Y), {}),
        ("mcp", (MANY[:40], CURVED[:40]), {"intervals": "bootstrap", "resamples": 50}),
        ("least_squares", (X, Y), {"intervals": "bootstrap", "resamples": 2500}),
    ],
)
def test_each_kind_of_search_is_shared(name, data, options):
    model = dcmc.gallery(name)
    with Counted(3) as executor, warnings.catch_warnings():
        # These describe the fit, and which of them come depends on the processor's local minimum.
        warnings.filterwarnings("ignore", "warning: (a penalty or a bound|the fit is hollow|not all choices)")
        assert outcome(model.solve(*data, executor=executor, **options)) == outcome(model.solve(*data, **options))
    assert executor.items > 1


def test_nested_choices_paths_and_comparisons_are_shared():
    models = [dcmc.gallery("lasso"), dcmc.gallery("ridge")]
    arguments = {"grid": {"lambda": [0.01, 1]}, "folds": 3, "nested": True, "path": True}
    with Counted(2) as executor:
        shared = dcmc.compare(models, X, Y, executor=executor, **arguments)
    assert outcome(shared) == outcome(dcmc.compare(models, X, Y, **arguments))
    assert executor.items == len(models) * (3 + 3 * 3 + 2)


def test_with_a_time_limit_only_the_resamples_are_shared():
    with Counted(2) as executor, pytest.warns(UserWarning, match="its starts run here"):
        fit = KNOTS.solve(YEARS, executor=executor, time_limit=600, **RESAMPLES)
    assert executor.items == RESAMPLES["resamples"] and fit.intervals["failed_resamples"] == 0


def test_the_caller_goes_on_if_a_worker_takes_another_course():
    class Astray(ThreadPoolExecutor):
        def submit(self, function, task, *sources):
            is_late = len(sources) > 2
            return super().submit(function, dataclasses.replace(task, signature="") if is_late else task, *sources)

    with Astray(2) as executor, pytest.warns(UserWarning, match="the rest of the work is done here"):
        fit = KNOTS.solve(YEARS, executor=executor, **RESAMPLES)
    assert outcome(fit) == outcome(KNOTS.solve(YEARS, **RESAMPLES))


def test_ctrl_c_keeps_the_best_point():
    def interrupt(*_):
        raise KeyboardInterrupt

    with ThreadPoolExecutor(2) as executor, pytest.raises(KeyboardInterrupt) as raised:
        PIECES.solve(DATA, executor=executor, progress=interrupt)
    assert raised.value.result.status == "limit-reached" and np.isfinite(raised.value.result.objective)


WIDE = sparse.random_array((500, 60), density=0.05, random_state=0)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ((WIDE, WIDE @ np.arange(60)), {"metric": "mae"}),
        ((FRAME.assign(c=pd.Categorical(X[:, 1]), k=["NA", "EU", None] * (ROWS // 3)),), {"missing": "drop"}),
        ((FRAME.assign(c=[f"{c} kg" for c in X[:, 1]]),), {"ignore": ["a"], "constants": {"weight": 2}}),
        ((X, Y), {"method": "mm1", "max_iterations": 1, "init": {"w": [9, 9]}, "proximal": 10}),
    ],
)
def test_every_kind_of_column_and_option_travels(data, options):
    arguments = {"grid": {"lambda": [0.01, 0.1, "[1, 2, 3]"]}, **options}
    with ThreadPoolExecutor(2) as executor:
        search = dcmc.gallery("lasso").cv(*data, executor=executor, **arguments)
    assert outcome(search) == outcome(dcmc.gallery("lasso").cv(*data, **arguments))


def test_faults_reach_the_caller():
    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(dcmc.Error, match="lamda"):
            PIECES.cv(DATA, grid={"lamda": [1]}, executor=executor)
        with pytest.raises(ZeroDivisionError):
            PIECES.cv(DATA, executor=executor, progress=lambda *_: 1 / 0, **SEARCH)
    with pytest.raises(TypeError, match="executor must be"):
        PIECES.cv(DATA, executor=4)


def receipts(dask_worker):
    """How often this worker was sent the data, by the scheduler or by another worker."""
    made = [event for event in dask_worker.state.log if event[1:2] == ("put-in-memory",)]
    return sum(str(event[0]).startswith("dcmc-data") for event in made)


@pytest.mark.parametrize(
    "work",
    [
        lambda **given: PIECES.cv(DATA, **SEARCH, **given),
        lambda **given: KNOTS.solve(YEARS, **RESAMPLES, **given),
    ],
    ids=["folds", "starts and resamples"],
)
def test_dask_with_a_worker_that_is_stopped_midway(work):
    local = outcome(work())
    # The memory manager may drop a copy between two tasks, which would make the count of receipts a matter of timing.
    with (
        dask.config.set({"distributed.scheduler.active-memory-manager.start": False}),
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        assert outcome(work(executor=client.get_executor())) == local
        assert max(client.run(receipts).values()) == 1
        victims, stopped_at = list(client.run(os.getpid).values())[:1], []

        def stop_a_worker(share, *_):
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)
                stopped_at.append(share)

        assert outcome(work(executor=client, progress=stop_a_worker)) == local
        assert stopped_at[0] < 0.5
