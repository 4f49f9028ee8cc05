"""Every kind of container is read as what it says it is."""

import datetime
import gzip
import io
import logging
import os
import pickle
import subprocess
import sys

import dcmc
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather
from pytest import approx
from samples import FRAME, LINE, ROWS, X, Y, estimates, indicators, least_squares
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("error")
FEATURES = FRAME[["a", "c"]]
GAP = np.arange(ROWS) == 3


def in_every_container(frame):
    arrow = pa.Table.from_pandas(frame)
    return [frame, arrow, arrow.to_batches()[0], arrow.to_pandas(types_mapper=pd.ArrowDtype), pl.from_pandas(frame)]


@pytest.mark.parametrize(
    "data",
    [
        *[(frame,) for frame in in_every_container(FRAME)],
        (pl.from_pandas(FRAME).lazy(),),
        (pa.Table.from_pandas(FRAME.set_axis(list(range(7, 7 + 3 * ROWS, 3))[::-1])),),
        (FRAME.to_records(index=False),),
        (FRAME.convert_dtypes(),),
        (FRAME.rename(columns={"y": "price"}), "price"),
        (X.tolist(), Y.tolist()),
        (X, Y[:, None]),
        (FEATURES, FRAME[["y"]]),
        (FEATURES, pa.array(Y)),
        *[(form(X), Y) for form in (sparse.csr_matrix, sparse.csc_array, sparse.coo_array, sparse.lil_matrix)],
    ],
)
def test_forms_of_the_data(data):
    fit = LINE.solve(*data)
    assert estimates(fit) == approx(least_squares(X))
    assert fit.predict(data[0]) == approx(np.c_[X, np.ones(ROWS)] @ least_squares(X))


@pytest.mark.parametrize(
    "data",
    [
        (FRAME, FRAME["y"]),
        (FRAME, FRAME[["y"]]),
        (FRAME, Y),
        (FRAME, list(Y)),
        (FRAME[["y", "a", "c"]].rename(columns={"y": "price"}), FRAME["y"].rename("price")),
        (pl.from_pandas(FRAME), pl.from_pandas(FRAME)["y"]),
        (pa.Table.from_pandas(FRAME), pa.Table.from_pandas(FRAME)["y"]),
        (pd.DataFrame(FRAME.to_numpy()), pd.DataFrame(FRAME.to_numpy())[2]),
        (FRAME.to_csv(index=False).encode(), Y),
    ],
)
def test_y_among_the_data_is_no_feature(data):
    assert estimates(LINE.solve(*data)) == approx(least_squares(X))


def test_a_column_that_resembles_y_is_never_a_feature_in_silence():
    with pytest.warns(UserWarning, match="'price' equals y, so it is no feature") as seen:
        assert estimates(LINE.solve(FRAME.rename(columns={"y": "price"}), Y)) == approx(least_squares(X))
    assert seen[0].filename == __file__
    with pytest.warns(UserWarning, match="'y' has the name of y, so it is no feature"):
        assert estimates(LINE.solve(FRAME, FRAME["y"] ** 2)) == approx(least_squares(X, Y**2))
    with pytest.warns(UserWarning, match="'y' has the response's name"):
        assert LINE.solve(FRAME, Y**2).params["w"].size == 3
    with pytest.warns(UserWarning, match="'x3' equals y, and may be a feature"):
        assert LINE.solve(FRAME.to_numpy(), Y).params["w"].size == 3
    assert LINE.solve(FRAME, FRAME["y"] ** 2, features=["a", "y"]).record["labels"]["w"] == [["a", "y"]]
    assert LINE.solve(FRAME.to_numpy(), Y, ignore=[3]).params["w"].size == 2
    assert LINE.solve(pd.DataFrame(X), pd.Series(Y, name=0)).params["w"].size == 2


def test_labels_among_the_data_are_no_feature():
    frame = FEATURES.assign(kind=np.where(np.median(Y) < Y, "high", "low"))
    assert dcmc.gallery("logistic").solve(frame, frame["kind"]).record["labels"]["w"] == [["a", "c"]]


class Tensor:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, sparse.csr_array, sparse.dok_array, Tensor])
@pytest.mark.parametrize("width", [1, 3, 4])
def test_a_matrix_of_another_width_is_refused(form, width):
    for fit in (LINE.solve(X, Y), pickle.loads(pickle.dumps(LINE.solve(FEATURES, Y)))):
        with pytest.raises(dcmc.Error, match=f"{width} columns, and training had 2"):
            fit.predict(form(np.ones((5, width))))


def test_a_matrix_may_have_the_training_tables_columns_or_just_those_in_use():
    fit = LINE.solve(FRAME)
    assert np.array_equal(fit.predict(FRAME.to_numpy()), fit.predict(X))
    fit = LINE.solve(X, Y, ignore=[1])
    assert np.array_equal(fit.predict(X), fit.predict(X[:, 1]))


MASKED = np.ma.array(X, mask=np.c_[np.zeros(ROWS), GAP])


@pytest.mark.parametrize(
    "data",
    [
        (MASKED, Y),
        (list(MASKED), Y),
        (X, np.ma.array(Y, mask=GAP)),
        (X, list(np.ma.array(Y, mask=GAP))),
        ({"a": X[:, 0], "c": MASKED[:, 1].astype(int)}, Y),
        ({"a": X[:, 0], "c": np.ma.array(X[:, 1].astype(str), mask=GAP)}, Y),
        ({"a": X[:, 0], "c": np.ma.array(X[:, 1].astype("timedelta64[D]"), mask=GAP)}, Y),
        ({"a": X[:, 0], "c": np.where(GAP, "?", X[:, 1].astype(str))}, Y),
        (sparse.csr_array(MASKED.filled(np.nan)), Y),
        *[(frame,) for frame in in_every_container(FRAME.assign(c=FRAME["c"].astype("Int64").mask(GAP)))],
    ],
)
def test_what_is_marked_absent_is_missing(data):
    with pytest.raises(dcmc.Error, match=r"row 4, .* missing"):
        LINE.solve(*data)
    assert estimates(LINE.solve(*data, missing="drop")) == approx(least_squares(X[~GAP], Y[~GAP]))


def test_predict_sees_masks_and_the_missing_values_of_training():
    assert np.array_equal(np.isnan(LINE.solve(X, Y).predict(MASKED, missing="drop")), GAP)
    fit = LINE.solve(MASKED.filled(-999), Y, missing_values=[-999], missing="drop")
    assert estimates(fit) == approx(least_squares(X[~GAP], Y[~GAP]))
    assert np.array_equal(np.isnan(fit.predict(MASKED.filled(-999), missing="drop")), GAP)


@pytest.mark.parametrize("levels", [[7, 2134, 10001, 94110], [0.5, 1.0, 1.5, 4.0], ["007", "1.1", "1.10", "8"]])
def test_categories_are_levels_whatever_they_hold(levels, tmp_path):
    codes = X[:, 1].astype(int)
    frame = FRAME.assign(c=pd.Categorical.from_codes(np.where(GAP, -1, codes), levels))
    frame.to_parquet(tmp_path / "t.parquet")
    x = np.c_[X[:, 0], indicators(codes), np.ones(ROWS)][~GAP]
    truth = x @ np.linalg.lstsq(x, Y[~GAP], rcond=None)[0]
    containers = in_every_container(frame)[: None if isinstance(levels[0], str) else -1]  # polars has only text ones.
    for data in [*containers, tmp_path / "t.parquet"]:
        assert LINE.solve(data, missing="drop").predict(data, missing="drop")[~GAP] == approx(truth)


@pytest.mark.parametrize("name", ["", "a", "a,y", 1])
def test_a_category_under_an_awkward_name(name):
    frame = FRAME.assign(c=pd.Categorical(X[:, 1])).set_axis(["a", name, "y"], axis=1)
    assert estimates(LINE.solve(frame)) == approx(least_squares(np.c_[X[:, 0], indicators(X[:, 1])]))


def test_long_codes_stay_apart_and_a_categorical_response_keeps_its_numbers():
    assert LINE.solve(FRAME.assign(c=pd.Categorical(2**60 + X[:, 1].astype(int)))).params["w"].size == 4
    assert estimates(LINE.solve(FRAME.assign(y=pd.Categorical(Y)))) == approx(least_squares(X))


@pytest.mark.parametrize("word", ["NA", "nan", "NULL", "?", "None"])
def test_text_is_text(word, tmp_path):
    regions = np.array(["EU", word, "APAC"])[np.arange(ROWS) % 3]
    truth = least_squares(np.c_[X[:, 0], indicators(regions)][~GAP], Y[~GAP])
    frame = FRAME.assign(c=pd.Series(regions).mask(GAP))
    for data in [*in_every_container(frame), frame.to_dict("list")]:
        fit = LINE.solve(data, missing="drop")
        assert estimates(fit) == approx(truth)
    frame.to_csv(tmp_path / "t.csv", index=False)
    assert np.array_equal(np.isnan(fit.predict(tmp_path / "t.csv", missing="drop")), GAP)
    assert LINE.solve(frame, missing="drop", missing_values=word).record["rows"] == ROWS - 11


def test_truth_values_with_a_gap_are_numbers():
    frame = FRAME.assign(c=X[:, 1] > 1)
    fit = LINE.solve(frame)
    for data in in_every_container(frame.assign(c=frame["c"].astype("boolean").mask(GAP))):
        assert fit.predict(data, missing="drop")[~GAP] == approx(fit.predict(frame)[~GAP])


def test_durations_are_days_in_any_unit():
    hours = (X[:, 1] * 6).astype("timedelta64[h]")
    truth = least_squares(X * [1, 0.25])
    columns = [hours, hours.astype("timedelta64[ns]"), [datetime.timedelta(hours=6 * c) for c in X[:, 1]], list(hours)]
    frames = in_every_container(FRAME.assign(c=hours.astype("timedelta64[ms]")))
    for data in [*frames, *({"a": X[:, 0], "c": column, "y": Y} for column in columns)]:
        assert estimates(LINE.solve(data)) == approx(truth)
    assert LINE.solve(FRAME.assign(c=pd.Series(hours).mask(GAP)), missing="drop").record["dropped_rows"] == 1
    assert estimates(LINE.solve(X, pd.to_timedelta(Y, "D"))) == approx(least_squares(X))


def test_a_sparse_lasso_on_orthogonal_columns_is_a_soft_threshold():
    rows, width, penalty = 1000, 50, 0.1
    random = np.random.default_rng(0)
    places, values = np.arange(rows) % width, random.uniform(1, 2, rows)
    y = np.where(places < 5, 10.0, 0) * values + random.normal(size=rows)
    x = sparse.csr_array((values, (np.arange(rows), places)))
    model = "features x[d]\nresponse y\nparam w[d]\npsi = w @ x\nloss = square(y - psi) / 2\n"
    model += f"regularizer = {penalty} * norm1(w)"
    inner = np.bincount(places, values * y)
    truth = np.sign(inner) * np.maximum(np.abs(inner) - penalty * rows, 0) / np.bincount(places, values**2)
    assert dcmc.Model(model).solve(x, y).params["w"] == approx(truth) and np.count_nonzero(truth) == 5


def test_a_sparse_matrix_gets_no_dense_copy():
    """It would take 16 GB in full, and the process may have 4."""
    script = """
import resource, dcmc, numpy as np
from scipy import sparse
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
rows, width = 200_000, 10_000
random = np.random.default_rng(0)
x = sparse.csr_array((random.normal(size=rows), (np.arange(rows), np.arange(rows) % width)))
y, point = random.normal(size=rows), {"w": random.normal(size=width), "b": 1}
model = dcmc.gallery("least_squares")
model.check(x, y)
fit = model.solve(x[:10], y[:10], init=point, time_limit=0, threads=1)
assert np.allclose(fit.predict(x), x @ fit.params["w"] + fit.params["b"]) and np.any(fit.params["w"])
"""
    subprocess.run([sys.executable, "-c", script], env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}, check=True)


def test_repeated_entries_of_a_sparse_matrix_add_up_and_it_is_left_alone():
    rows = np.tile(np.arange(ROWS)[::-1], 4)
    x = sparse.csc_array((X[rows, np.repeat([0, 1], 2 * ROWS)] / 2, rows, [0, 2 * ROWS, 4 * ROWS]))
    assert estimates(LINE.solve(x, Y)) == approx(least_squares(X))
    assert x.nnz == 4 * ROWS


def test_parquet_and_feather(tmp_path, monkeypatch):
    FRAME.set_axis([f"row {k}" for k in range(ROWS)]).to_parquet(tmp_path / "rows")
    feather.write_feather(FRAME, tmp_path / "t.arrow")
    (tmp_path / "t.csv").write_text(FRAME.to_csv(index=False).replace("a,", "PAR1,", 1))
    for data in (tmp_path / "rows", (tmp_path / "rows").read_bytes(), tmp_path / "t.arrow", tmp_path / "t.csv"):
        assert estimates(LINE.solve(data)) == approx(least_squares(X))
    with pytest.raises(dcmc.Error, match="cannot be read as Parquet"):
        LINE.solve(b"PAR1 damaged PAR1")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(dcmc.Error, match="pip install pyarrow"):
        LINE.solve(tmp_path / "rows")


def test_files_streams_and_the_readers_notes(tmp_path, caplog):
    text = FRAME.to_csv(index=False, sep=";", decimal=",")
    (tmp_path / "t.csv").write_text(text)
    for data in (tmp_path / "t.csv", io.StringIO(text), io.BytesIO(gzip.compress(text.encode()))):
        caplog.clear()
        with caplog.at_level(logging.INFO, "dcmc"):
            assert estimates(LINE.solve(data)) == approx(least_squares(X))
        assert "--delimiter" in caplog.text
    fit = LINE.solve(tmp_path / "t.csv")
    (tmp_path / "new.csv").write_text("a;c\n2.500;1\n")
    assert fit.predict(tmp_path / "new.csv") == approx(least_squares(X) @ [2500, 1, 1])
    assert fit.predict(tmp_path / "new.csv", decimal=".") == approx(least_squares(X) @ [2.5, 1, 1])


def test_options_for_reading():
    text = ("1|2|3\n" + FRAME.to_csv(index=False, header=False, sep="|")).encode()
    fit = LINE.solve(text, skip=1, header=False, delimiter="|", comment="none", format="csv", encoding="UTF-8")
    assert estimates(fit) == approx(least_squares(X))
    for options in ({"header": 0}, {"delimiter": "::"}, {"decimal": ";"}, {"skip": -1}):
        with pytest.raises(ValueError, match=next(iter(options))):
            LINE.solve(text, **options)
    with pytest.raises(TypeError, match="'skip' is for reading"):
        LINE.solve(FRAME, skip=1)


def test_notes_arrive_even_if_the_solve_fails(caplog):
    with caplog.at_level(logging.INFO, "dcmc"), pytest.raises(dcmc.Error, match="unknown name"):
        dcmc.Model(LINE.text + "\nregularizer = oops").solve(MASKED, Y, missing="drop")
    assert "dropped 1 of 30 rows" in caplog.text


@pytest.mark.parametrize("wrap", [np.asarray, pd.array, pa.array, pl.Series])
def test_long_whole_numbers_stay_apart(wrap):
    level = np.arange(30) % 3
    data = {"group": wrap(2**60 + level), "x": np.sin(np.arange(30)), "y": 10.0 * level}
    assert dcmc.gallery("fixed_effects").solve(data).params["alpha"] == approx([0, 10, 20], abs=1e-6)
    assert dcmc.gallery("least_squares").solve(data, categorical="group").predict(data) == approx(data["y"], abs=1e-6)


def test_single_precision_hides_neither_a_missing_value_nor_the_response():
    model = dcmc.gallery("least_squares")
    data = {"x": np.float32([1, 2, 3, 4, -999.9]), "y": [2, 4, 6, 8, 5.0]}
    assert model.solve(data, missing_values=[-999.9], missing="drop").params["w"] == approx([2])
    frame = pd.DataFrame({"x": [1.0, 2, 3, 5, 8], "price": [10.1, 30.3, 20.7, 70.9, 60.3]})
    with pytest.warns(UserWarning, match="'price' equals y"):
        assert len(model.solve(frame, frame["price"].to_numpy("float32")).params["w"]) == 1


def test_rows_as_mappings_ragged_rows_and_a_reordered_index():
    model, frame = dcmc.gallery("least_squares"), pd.DataFrame({"x": [1.0, 2, 4], "y": [9.0, 7, 3]})
    assert model.solve(frame.to_dict("records")).params["w"] == approx([-2])
    with pytest.raises(dcmc.Error, match="one length"):
        model.solve([[1, 2], [3]], [1, 2])
    with pytest.warns(UserWarning, match="different orders"):
        model.solve(frame[["x"]], frame["y"].sort_values())
