"""The peers of the group `specialists` that are in Python, each tuned to its race.

Usage: linear_peers.py MODEL DATA LAMBDA SOLVER ...; prints the fastest solver's call, objective and median seconds.
"""

import json
import statistics
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import sklearn
from linear_data import Array, Matrix, read
from scipy import sparse, special
from sklearn import linear_model

# A peer must come this near its best objective, relatively.
OBJECTIVE_TOLERANCE = 1e-6
TOLERANCES = [10.0**-digits for digits in range(1, 11)]
MOST_ITERATIONS = 10_000
REPEATS = 5
# A solver is given up once a run takes this many times the best so far.
HOPELESS = 2
# The default of dcmc's `mcp`.
MCP_GAMMA = 3
# After a solver's name: it gets the columns less their means, which changes only the intercept. On years and dollars
# as they are, newton-cholesky finds its matrix singular and falls back on L-BFGS, which crawls.
CENTRED = " on centred columns"


@dataclass
class Problem:
    """`model` is a key of `linear_fits.MODELS`, and `weight` is its lambda."""

    model: str
    x: Matrix
    y: Array
    weight: float

    def objective(self, fit: Any) -> float:
        w, y = fit.coef_, self.y
        psi = np.squeeze(self.x @ w.T + fit.intercept_)
        match self.model:
            case "ridge":
                losses = (y - psi) ** 2
            case "lasso" | "mcp":
                losses = (y - psi) ** 2 / 2
            case "logistic" | "l1_logistic":
                losses = np.logaddexp(0, -y * psi)
            case "softmax":
                losses = special.logsumexp(psi, axis=1) - psi[np.arange(len(y)), y.astype(int)]
            case "poisson":
                losses = np.exp(psi) - y * psi
        match self.model:
            case "lasso" | "l1_logistic":
                penalties = self.weight * np.abs(w)
            case "mcp":
                capped = np.minimum(np.abs(w), MCP_GAMMA * self.weight)
                penalties = capped * (self.weight - capped / (2 * MCP_GAMMA))
            case _:
                penalties = self.weight * w**2
        return float(losses.mean() + penalties.sum())

    def estimator(self, solver: str) -> Any:
        if solver == "skglm":
            return self.skglm_estimator()
        summed = self.weight * len(self.y)
        match self.model:
            case "ridge":
                estimator = linear_model.Ridge(summed, solver=solver)
            case "lasso":
                estimator = linear_model.Lasso(self.weight, precompute=solver == "gram")
            case "logistic" | "softmax":
                estimator = linear_model.LogisticRegression(C=1 / (2 * summed), solver=solver)
            case "l1_logistic":
                estimator = linear_model.LogisticRegression(
                    C=1 / summed, l1_ratio=1, solver=solver, fit_intercept=False, random_state=0
                )
            case "poisson":
                estimator = linear_model.PoissonRegressor(alpha=2 * self.weight, solver=solver)
        return estimator.set_params(max_iter=MOST_ITERATIONS)

    def skglm_estimator(self) -> Any:
        import skglm

        if self.model == "mcp":
            return skglm.MCPRegression(self.weight, gamma=MCP_GAMMA)
        if self.model == "lasso":
            return skglm.Lasso(self.weight)
        return skglm.SparseLogisticRegression(self.weight, fit_intercept=False)

    def features_for(self, solver: str) -> Matrix:
        """Coordinate descent wants its columns contiguous."""
        if solver not in ("skglm", "coordinates", "gram"):
            return self.x
        return self.x.tocsc() if sparse.issparse(self.x) else np.asfortranarray(self.x)


class Solver:
    def __init__(self, problem: Problem, name: str) -> None:
        self.problem, self.name = problem, name
        self.estimator, self.x = problem.estimator(name.removesuffix(CENTRED)), problem.features_for(name)
        self.run(TOLERANCES[0])  # Compiles, and warms up.

    def run(self, tolerance: float) -> tuple[float, float]:
        """The objective and the seconds of a fit from scratch."""
        estimator = sklearn.clone(self.estimator).set_params(tol=tolerance)
        start = time.perf_counter()
        if self.name.endswith(CENTRED):
            means = self.x.mean(axis=0)
            estimator.fit(self.x - means, self.problem.y)
            estimator.intercept_ -= estimator.coef_ @ means
        else:
            estimator.fit(self.x, self.problem.y)
        seconds = time.perf_counter() - start
        return self.problem.objective(estimator), seconds

    def loosest_tolerance(self, target: float, patience: float) -> float | None:
        for tolerance in TOLERANCES:
            objective, seconds = self.run(tolerance)
            if seconds > patience:
                break
            if objective <= target:
                return tolerance
        return None

    def title(self, tolerance: float) -> str:
        method = "skglm" if self.name == "skglm" else f"scikit-learn, {self.name}"
        return method if self.name == "cholesky" else f"{method}, to {tolerance:.0e}".replace("e-0", "e-")


def fastest(problem: Problem, names: list[str]) -> tuple[str, float, float]:
    """The first solver, at the tightest tolerance, sets the objective that all must reach."""
    solvers = [Solver(problem, name) for name in names]
    optimum, _ = solvers[0].run(TOLERANCES[-1])
    target = optimum + OBJECTIVE_TOLERANCE * abs(optimum)
    best = ("none", optimum, np.inf)
    for solver in solvers:
        tolerance = solver.loosest_tolerance(target, HOPELESS * best[2])
        if tolerance is not None:
            objectives, times = zip(*(solver.run(tolerance) for _ in range(REPEATS)), strict=True)
            if statistics.median(times) < best[2]:
                best = (solver.title(tolerance), max(objectives), statistics.median(times))
    return best


if __name__ == "__main__":
    # The loose tolerances warn that they have not converged.
    warnings.simplefilter("ignore")
    sklearn.set_config(assume_finite=True)
    model, data, weight, *names = sys.argv[1:]
    print(json.dumps(fastest(Problem(model, *read(Path(data)), float(weight)), names)))
