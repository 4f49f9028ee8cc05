"""The installed Python package."""

import _thread
import json
import pickle
import signal
import subprocess
import threading

import dcmc
import joblib
import numpy as np
import pandas as pd
import pytest
from dcmc.sklearn import DcmRegressor
from distributed import Client, LocalCluster
from samples import MODELS
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

PIECES = MODELS / "piecewise_affine.dcm"


def frame(name):
    return pd.read_csv(MODELS / "data" / f"{name}.csv")


def test_a_fit_equals_the_command_lines_bit_for_bit(tmp_path):
    command = [
        "dcmc",
        "solve",
        PIECES,
        "--data",
        MODELS / "data" / "example2.csv",
        "--set",
        "k1=3",
        "--out",
        tmp_path / "fit.json",
    ]
    subprocess.run(command, check=True)
    data = frame("example2")
    x = data[["x1", "x2"]].to_numpy()
    model = dcmc.Model(PIECES)
    for fit in (model.solve(data, constants={"k1": 3}), model.solve(x, data["y"], constants={"k1": 3})):
        assert fit.record["params"] == json.loads((tmp_path / "fit.json").read_text())["params"]
        p = fit.params
        assert np.allclose(fit.predict(x), (x @ p["A"].T + p["a"]).max(axis=1) - (x @ p["B"].T + p["b"]).max(axis=1))
    fit.save(tmp_path / "saved.json")
    assert np.array_equal(
        dcmc.load(tmp_path / "saved.json").predict(data), pickle.loads(pickle.dumps(fit)).predict(data)
    )


def test_labels_missing_values_and_the_notebook_view():
    data = frame("shapes").rename(columns={"depth": "<b>"})
    data.loc[0, "length"] = None
    with pytest.raises(dcmc.Error, match="row 1, column 1"):
        dcmc.Model(MODELS / "softmax.dcm").solve(data)
    fit = dcmc.Model(MODELS / "softmax.dcm").solve(data, missing="drop")
    assert np.mean(fit.predict_labels(data[1:]) == data["y"][1:]) > 0.85
    assert "&lt;b&gt;" in fit._repr_html_()


def test_certify_and_located_errors():
    model = dcmc.Model("param t\nloss = t^2 - abs(t)")
    assert model.certify({"t": 0.5}).status == "d-stationary"
    assert model.certify({"t": 0}).certificate["direction"]["t"] != 0
    with pytest.raises(dcmc.Error, match=r"<model>:2:8: error: unknown name 'sqare'"):
        dcmc.Model("param t\nloss = sqare(t)").solve()


def test_other_threads_run_during_a_solve_and_can_interrupt_it():
    data = frame("example2")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background inherits an ignored one.
    has_begun = threading.Event()
    threading.Thread(target=lambda: has_begun.wait() and _thread.interrupt_main(), daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as stop:
        dcmc.Model(PIECES).solve(data, starts=5000, progress=lambda *_: has_begun.set())
    assert stop.value.result.status == "limit-reached"


def test_a_grid_search_on_dask_equals_the_serial_one():
    data = frame("example2")
    pipeline = make_pipeline(StandardScaler(), DcmRegressor(dcmc.Model(PIECES), constants={"k2": 2}, threads=1))

    def search(jobs):
        grid = GridSearchCV(pipeline, {"dcmregressor__constants__k1": [1, 2]}, cv=3, n_jobs=jobs)
        return grid.fit(data[["x1", "x2"]], data["y"]).cv_results_["mean_test_score"]

    serial = search(1)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        assert np.array_equal(search(-1), serial)
    assert serial[1] > serial[0]
