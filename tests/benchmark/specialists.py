"""The group `specialists`: linear estimators, each beside the fastest solver that was written for it."""

import json
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import folds
import linear_data as data
import numpy as np
import r_peers
from harness import Measure, print_table, run_process
from linear_fits import Settings, attempt

HEADINGS = [
    "race",
    "size",
    "peer",
    "seconds: dcmc",
    "peer",
    "dcmc's time over the peer's",
    "objective over the peer's",
    "status",
]
# The least lambda of the path, the largest, and their count.
PATH = (0.001, 1, 100)


def compare(title: str, ours: Measure | None, theirs: Measure) -> list[str]:
    """The cells from the peer on."""
    if ours is None:
        return [title, "", f"{theirs.seconds:.3g}", "", "", "no result"]
    times = (f"{seconds:.3g}" for seconds in (ours.seconds, theirs.seconds))
    # This is the ratio if the peer's objective is positive, and below 1 is a win even if it is not.
    ratio = "" if ours.objective is None else f"{1 + (ours.objective - theirs.objective) / abs(theirs.objective):.7f}"
    return [title, *times, f"{ours.seconds / theirs.seconds:.2f}", ratio, f"`{ours.fit['status']}`"]


def size_of(x: data.Matrix) -> str:
    return f"{x.shape[0]:,} x {x.shape[1]:,}"


def largest_lambda(model: str, x: data.Matrix, y: data.Array) -> float:
    """The largest slope of the loss at w = 0. From this lambda on, w = 0 is stationary."""
    slopes = y / 2 if model == "l1_logistic" else y - y.mean()
    return float(np.abs(x.T @ slopes).max() / len(y))


@dataclass
class Fit:
    """A race to one fit. Its lambda is `weight`, or else `share` of the largest."""

    model: str
    make: Callable[..., Path]
    sizes: tuple[float, ...]
    # Of linear_peers.py. The first must be able to reach the minimum.
    solvers: tuple[str, ...]
    weight: float | None = None
    share: float = 1

    def __call__(self, settings: Settings) -> list[str]:
        path = self.make(settings.seed, *self.sizes)
        x, y = data.read(path)
        weight = self.weight or float(f"{self.share * largest_lambda(self.model, x, y):.4g}")
        command = [sys.executable, Path(__file__).with_name("linear_peers.py"), self.model, path, weight, *self.solvers]
        output, _, megabytes = run_process(command)
        title, objective, seconds = json.loads(output.splitlines()[-1])
        ours = attempt("solve", self.model, path, settings, lambda_=weight)
        return [size_of(x), *compare(title, ours, Measure(objective, seconds, megabytes))]


def lasso_cv(settings: Settings) -> list[str]:
    """Both get the same folds. The objective is the least held-out loss on the path."""
    path = data.regression(settings.seed, 2000, 300, 20, 3)
    x, y = data.read(path)
    theirs = r_peers.cv_glmnet(path, folds.deal(y, settings.seed, 0), *PATH)
    ours = attempt("cv", "lasso", path, settings, "--grid", "lambda={}..{}:{}".format(*PATH), whole_process=True)
    if ours is not None:
        best = ours.fit.get("best") or {"loss": None}
        statuses = sorted({cell["status"] for cell in ours.fit["results"]})
        ours = Measure(best["loss"], ours.seconds, ours.megabytes, {"status": "`, `".join(statuses)})
    return [size_of(x), *compare("cv.glmnet", ours, theirs)]


def square_mcp(size: int, share: float) -> Fit:
    return Fit("mcp", data.regression, (size, size, size // 20, 1), ("skglm",), share=share)


TALL = (100_000, 100, 20)
TEXT = (20_000, 50_000)
SMOOTH = ("newton-cg", "lbfgs", "newton-cholesky")
RACES: dict[str, Callable[[Settings], list[str]]] = {
    "ridge": Fit("ridge", data.regression, (*TALL, 1), ("cholesky", "lsqr"), weight=1e-3),
    "logistic": Fit("logistic", data.signs, TALL, ("newton-cholesky", "lbfgs", "newton-cg"), weight=1e-4),
    "softmax": Fit("softmax", data.digits, (), SMOOTH, weight=1e-3),
    "sparse_logistic": Fit("logistic", data.documents, TEXT, ("newton-cg", "lbfgs"), weight=1e-5),
    "many_levels": Fit("poisson", data.counts_by_site, (100_000, 10, 900), ("newton-cholesky", "lbfgs"), weight=1e-5),
    "lasso": Fit("lasso", data.regression, (1000, 5000, 50, 1), ("skglm", "coordinates"), share=0.02),
    "mcp": Fit("mcp", data.regression, (500, 20_000, 20, 1), ("skglm",), share=0.1),
    "lasso_cv": lasso_cv,
    "mcp_1000": square_mcp(1000, 0.1),
    "mcp_1000_weak": square_mcp(1000, 0.03),
    "mcp_2000": square_mcp(2000, 0.1),
    "mcp_2000_weak": square_mcp(2000, 0.03),
    "tall_lasso": Fit("lasso", data.regression, (*TALL, 1), ("gram", "coordinates", "skglm"), share=0.01),
    "l1_logistic": Fit("l1_logistic", data.documents, TEXT, ("skglm", "liblinear"), share=0.002),
    "raw_ridge": Fit("ridge", data.raw_regression, (100_000, 40, 20), ("cholesky",), weight=1e-3),
    "raw_logistic": Fit(
        "logistic", data.raw_signs, (100_000, 40, 20), ("newton-cholesky on centred columns",), weight=1e-4
    ),
    "wide_ridge": Fit("ridge", data.regression, (1000, 10_000, 50, 1), ("cholesky", "lsqr", "sparse_cg"), weight=0.1),
    "many_classes": Fit("softmax", data.curves, (360, 90, 15), SMOOTH, weight=1e-4),
}


def specialists(names: Iterable[str], settings: Settings) -> None:
    print_table(HEADINGS, ([f"`{name}`", *RACES[name](settings)] for name in names))
