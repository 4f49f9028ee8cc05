"""Cross-validation on executors gives the bits of a local run."""

import multiprocessing
import os
import pickle
import signal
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


def outcome(search):
    return {key: value for key, value in search.record.items() if key != "seconds"}


@pytest.fixture(scope="module")
def local():
    return outcome(PIECES.cv(DATA, **SEARCH))


class Measured(ProcessPoolExecutor):
    """It notes the bytes that each task sends. With `is_remote`, its workers see none of the caller's files."""

    def __init__(self, is_remote):
        super().__init__(2, multiprocessing.get_context("spawn"))
        self.is_remote, self.sizes = is_remote, []

    def submit(self, function, *words):
        words = [f"{word}.absent" if self.is_remote and os.path.isabs(str(word)) else word for word in words]
        self.sizes.append(len(pickle.dumps(words)))
        return super().submit(function, *words)


@pytest.mark.parametrize("is_remote", [False, True])
def test_processes(local, is_remote):
    with Measured(is_remote) as executor:
        search = PIECES.cv(DATA, executor=executor, **SEARCH)
    assert outcome(search) == local and search.refit().solved
    table_bytes = 200 * 3 * 8
    assert (max(executor.sizes) > table_bytes) == is_remote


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


def test_dask_with_a_worker_that_is_stopped_midway(local):
    # The memory manager may drop a copy between two tasks, which would make the count of receipts a matter of timing.
    with (
        dask.config.set({"distributed.scheduler.active-memory-manager.start": False}),
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        assert outcome(PIECES.cv(DATA, executor=client.get_executor(), **SEARCH)) == local
        assert max(client.run(receipts).values()) == 1
        victims, stopped_at = list(client.run(os.getpid).values())[:1], []

        def stop_a_worker(share, *_):
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)
                stopped_at.append(share)

        assert outcome(PIECES.cv(DATA, executor=client, progress=stop_a_worker, **SEARCH)) == local
        assert stopped_at[0] < 0.5
