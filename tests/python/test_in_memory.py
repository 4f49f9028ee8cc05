"""What the command line does, done in memory."""

import json
import re
from html.parser import HTMLParser

import dcmc
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import FRAME, LINE, MODELS, ROWS, X, Y, least_squares

RIDGE = dcmc.gallery("ridge")


def test_the_gallery_is_the_folder_of_models(command):
    files = {path.stem: path.read_text() for path in MODELS.glob("*.dcm")}
    assert dcmc.gallery() == sorted(files)
    assert {name: dcmc.gallery(name).text for name in files} == files
    assert dcmc.Model("gallery:svm").text == command("gallery", "svm") == files["svm"]
    with pytest.raises(dcmc.Error, match="did you mean 'lasso'"):
        dcmc.gallery("laso")


def test_leaving_one_out_matches_the_hat_matrix():
    x = np.c_[X, np.ones(ROWS)]
    hat = x @ np.linalg.pinv(x)
    errors = (Y - hat @ Y) / (1 - np.diag(hat))
    assert LINE.cv(X, Y, folds=ROWS, metric="mse").best["loss"] == approx(np.mean(errors**2))


def test_cv_and_its_refit_equal_the_command_lines(command, tmp_path):
    FRAME.to_csv(tmp_path / "t.csv", index=False)
    flags = ["--grid", "lambda=0.001..1:4", "--folds", 3, "--repeats", 2, "--seed", 5, "--choose", "1se"]
    outputs = ["--refit", tmp_path / "fit.json", "--out", "-"]
    written = json.loads(command("cv", "gallery:ridge", "--data", tmp_path / "t.csv", *flags, *outputs))
    for values in ("0.001..1:4", [0.001, 0.01, 0.1, 1], np.array([0.001, 0.01, 0.1, 1])):
        search = RIDGE.cv(FRAME, grid={"lambda": values}, folds=3, repeats=2, seed=5)
        assert (search.results, search.best) == (written["results"], written["best"])
    assert search.refit("1se").record["params"] == dcmc.load(tmp_path / "fit.json").record["params"]
    assert search.refit().record["constants"] == search.best["set"]
    search.save(tmp_path / "cv.json")
    assert json.loads((tmp_path / "cv.json").read_text()) == search.record
    search.report(tmp_path / "cv.html")
    assert "The best cell" in (tmp_path / "cv.html").read_text()


def test_a_grid_of_vectors_and_grids_that_fail():
    search = dcmc.gallery("lasso").cv(FRAME, grid={"weight": [[1, 0], [0, 10]], "lambda": 0.1})
    assert [cell["set"] for cell in search.results] == [{"weight": w, "lambda": 0.1} for w in ([1, 0], [0, 10])]
    with pytest.raises(dcmc.Error, match="no values"):
        RIDGE.cv(FRAME, grid={"lambda": []})
    search = dcmc.gallery("lasso").cv(FRAME, time_limit=0)
    assert search.best is None and "limit-reached" in search._repr_html_()
    with pytest.raises(dcmc.Error, match="every cell failed"):
        search.refit()


def test_coefficients():
    fit = RIDGE.solve(FRAME, constants={"lambda": "1 - 1"})
    table = pd.DataFrame(fit.coefficients(original_scale=True))
    assert table[["name", "label"]].to_numpy().tolist() == [["w", "a"], ["w", "c"], ["b", ""]]
    assert table["estimate"].to_numpy() == approx(least_squares(X))
    assert fit.coefficients()["estimate"][:2] == approx(least_squares(X)[:2] * X.std(axis=0))
    fit = dcmc.gallery("max_affine").solve(FRAME, constants={"k": 2}, starts=1, time_limit=0)
    assert fit.coefficients()["label"] == ["1, a", "1, c", "2, a", "2, c", "1", "2"]


def test_scores_and_reports_find_their_columns():
    residuals = Y - np.c_[X, np.ones(ROWS)] @ least_squares(X)
    named, apart = LINE.solve(FRAME[["a", "y", "c"]]), LINE.solve(X, Y)
    for fit, trained_on, others in [
        (named, [FRAME[["a", "y", "c"]]], [[FRAME], [X, Y], [FRAME.assign(y=0), Y], [FRAME[["c", "a"]], Y]]),
        (apart, [X, Y], [[{"x2": X[:, 1], "x1": X[:, 0]}, Y]]),
    ]:
        for data in others:
            scores = fit.scores(*data)
            assert (scores["mse"], scores["mae"]) == approx((np.mean(residuals**2), np.mean(np.abs(residuals))))
            assert fit.report(None, *data) == fit.report(None, *trained_on)
        assert fit.report(None, *trained_on).count("<svg") > fit.report().count("<svg") > 0
    for attempt in (lambda: apart.scores(X), lambda: apart.report(None, X), lambda: named.report(None, FRAME[["a"]])):
        with pytest.raises(dcmc.Error):
            attempt()


def test_check_explain_and_points_from_files(command, tmp_path):
    assert LINE.check() == command("check", "gallery:least_squares")
    assert LINE.explain(FRAME, dot=True).startswith("digraph")
    LINE.solve(FRAME).save(tmp_path / "fit.json")
    assert LINE.certify(tmp_path / "fit.json", FRAME).status == "optimal"
    fit = LINE.solve(FRAME, init=tmp_path / "fit.json", method="mm", epsilon=0.1, proximal=0.5, max_choices=3)
    assert [fit.record["options"][name] for name in ("epsilon", "proximal", "max_choices")] == [0.1, 0.5, 3]


def test_progress_and_steps(capsys):
    model, data, shares = dcmc.gallery("piecewise_affine"), MODELS / "data" / "example2.csv", []
    model.solve(data, progress=lambda share, stage, objective: shares.append(share))
    assert shares and all(0 <= share <= 1 for share in shares)
    with pytest.raises(ZeroDivisionError):
        model.solve(data, starts=5000, progress=lambda *_: 1 / 0)
    fit = model.solve(data, method="mm1", starts=1, verbose=True)
    objectives = [float(text) for text in re.findall(r"objective (\S+)", capsys.readouterr().err)]
    assert objectives[-1] == approx(fit.objective)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_in_a_notebook_text_stays_text():
    markup = "<img src=x> $a$ &amp;"
    model = dcmc.Model(f"# {markup}\n{RIDGE.text}")
    fit = model.solve(FRAME.rename(columns={"a": markup}))
    for thing, count in ((fit, 2), (model, 1)):
        page = Page(thing._repr_html_())
        assert "img" not in page.tags and page.text.count(markup) == count
        assert thing._repr_html_().startswith('<div class="tex2jax_ignore mathjax_ignore">')
    assert f"{fit.params['w'][0]:.6g}" in Page(fit._repr_html_()).text


def test_long_tables_are_cut_in_a_notebook():
    assert "and 60 more rows" in dcmc.Model("param t[100]\nloss = sum_squares(t - 1)").solve()._repr_html_()
    html = RIDGE.cv(FRAME, grid={"lambda": "1000..0.1:50"}, folds=2)._repr_html_()
    assert "and 10 more rows" in html and "best" in html


@pytest.mark.parametrize("names", ["", ' = "p", "q"'])
def test_a_vector_response_is_a_matrix_or_a_frame(names):
    model = dcmc.Model(
        f"features x[d]\nresponse y[m]{names}\nparam W[m, d], b[m]\npsi = W @ x + b\nloss = sum_squares(y - psi)"
    )
    both = pd.DataFrame({"p": Y, "q": Y**2})
    truth = np.array([least_squares(X, both[name]) for name in both])
    loss = np.mean(np.sum((np.c_[X, np.ones(ROWS)] @ truth.T - both.to_numpy()) ** 2, axis=1))
    features = FRAME[["a", "c"]]
    for data, y in [(X, both.to_numpy()), (X, both), (features, both), (both.join(features), both)]:
        fit = model.solve(data, y)
        assert np.c_[fit.params["W"], fit.params["b"]] == approx(truth)
        assert fit.predict(data).shape == (ROWS, 2)
        assert fit.scores(data, y)["loss"] == approx(loss)
    assert model.solve(features, both).scores(features, both[["q", "p"]])["loss"] == approx(loss)
    assert model.solve(features, both[["q", "p"]]).params["b"] == approx(truth[:: 1 if names else -1, -1])
    with pytest.raises(dcmc.Error, match="y must be one column, and has 2"):
        LINE.solve(X, both.to_numpy())
