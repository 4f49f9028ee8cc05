"""The peers in Python. Usage: peers.py NAME DATA REPEATS CONSTANTS; prints the objective and the median seconds.

Each function imports and prepares, and returns the work to time, which returns dcmc's objective.
"""

import json
import statistics
import sys
import time
from pathlib import Path

import numpy as np

STARTS = 20


def standardize(x):
    return (x - x.mean(axis=0)) / x.std(axis=0)


def with_ones(x):
    return np.c_[x, np.ones(len(x))]


def lbfgs(x, y, k1, k2):
    from scipy.optimize import minimize

    design, target, rows = with_ones(standardize(x)), standardize(y), np.arange(len(y))

    def value_and_gradient(theta):
        z = design @ theta.reshape(k1 + k2, -1).T
        up, down = z[:, :k1].argmax(axis=1), k1 + z[:, k1:].argmax(axis=1)
        residual = z[rows, up] - z[rows, down] - target
        weights = np.zeros_like(z)
        weights[rows, up], weights[rows, down] = residual, -residual
        return residual @ residual / len(y), (2 / len(y) * weights.T @ design).ravel()

    def work():
        starts = np.random.default_rng(0).normal(0, 0.3, (STARTS, (k1 + k2) * design.shape[1]))
        return y.var() * min(minimize(value_and_gradient, s, jac=True, method="L-BFGS-B").fun for s in starts)

    return work


def compiled_adam(x, y, **model):
    import adam

    return adam.prepare(x, y, **model)


def dca(x, y, lambda_, s):
    """DCCP needs an objective of one curvature, so the concave part would become 4,601 constraints."""
    import cvxpy as cp

    signed = y[:, None] * with_ones(standardize(x))
    theta, slope = cp.Variable(signed.shape[1]), cp.Parameter(signed.shape[1])
    convex = cp.sum(cp.pos(1 - signed @ theta)) / len(y) + lambda_ * cp.sum_squares(theta[:-1])
    problem = cp.Problem(cp.Minimize(convex + slope @ theta))
    slope.value = np.zeros(signed.shape[1])
    problem.solve()

    def work():
        beyond, before = np.zeros(len(y), bool), None
        while not np.array_equal(beyond, before):
            slope.value = signed[beyond].sum(axis=0) / len(y)
            problem.solve()
            beyond, before = signed @ theta.value < s, beyond
        return np.clip(1 - signed @ theta.value, 0, 1 - s).mean() + lambda_ * np.sum(theta.value[:-1] ** 2)

    return work


def dccp_signs(x, y):
    import cvxpy as cp
    import dccp

    def work():
        w = cp.Variable(x.shape[1])
        problem = cp.Problem(cp.Minimize(cp.sum_squares(x @ w - y) / len(y)), [cp.square(w) == 1])
        dccp.dccp(problem, seed=0, solver="CLARABEL")
        return np.mean((x @ np.sign(w.value) - y) ** 2)

    return work


def dccp_false_alarms(x, y, lambda_, alpha):
    """The ramp is a difference of two hinges, so DCCP gets one constraint. It starts from the convex relaxation."""
    import cvxpy as cp
    import dccp

    positive, negative = with_ones(x[y > 0]), with_ones(x[y < 0])

    def work():
        theta = cp.Variable(positive.shape[1])
        objective = cp.Minimize(cp.sum(cp.pos(1 - positive @ theta)) / len(y) + lambda_ * cp.sum_squares(theta[:-1]))
        hinges, excess = (cp.sum(cp.pos(shift + negative @ theta)) / len(negative) for shift in (1, 0))
        cp.Problem(objective, [hinges <= alpha]).solve(solver="CLARABEL")
        # From a feasible start, a penalty above the multiplier keeps every step feasible.
        dccp.dccp(cp.Problem(objective, [hinges <= alpha + excess]), tau_ini=10, solver="CLARABEL")
        if hinges.value - excess.value > alpha + 1e-6:
            raise RuntimeError("DCCP ended outside the constraint")
        return objective.value

    return work


def svm_objective(x, y, w, lambda_):
    return np.maximum(0, 1 - y * (x @ w)).mean() + lambda_ * w @ w


def loosest_that_reaches(fit, target):
    """The work at the loosest tolerance that comes within 1e-6 of the optimum."""
    for tolerance in 10.0 ** -np.arange(1, 9):
        if fit(tolerance) <= target * (1 + 1e-6):
            break
    return lambda: fit(tolerance)


def liblinear(x, y, lambda_, optimum):
    from sklearn.svm import LinearSVC

    def fit(tolerance):
        model = LinearSVC(
            loss="hinge", C=1 / (2 * lambda_ * len(y)), fit_intercept=False, tol=tolerance, max_iter=10**6
        )
        return svm_objective(x, y, model.set_params(random_state=0).fit(x, y).coef_[0], lambda_)

    return loosest_that_reaches(fit, optimum)


def rehline(x, y, lambda_, optimum):
    from rehline import plqERM_Ridge

    def fit(tolerance):
        model = plqERM_Ridge(loss={"name": "svm"}, C=1 / (2 * lambda_ * len(y)), tol=tolerance, max_iter=10**5)
        model.fit(x, y)
        return svm_objective(x, y, model.coef_, lambda_)

    return loosest_that_reaches(fit, optimum)


def pwlf_evolution(x, y, knots):
    """Differential evolution with pwlf's own settings, which is its usual call."""
    from pwlf import PiecewiseLinFit

    def work():
        model = PiecewiseLinFit(x[:, 0], y, seed=0)
        model.fit(knots + 1)
        return model.ssr / len(y)

    return work


def pwlf_starts(x, y, knots, optimum):
    """L-BFGS-B from the fewest starts, by doubling, with which four seeds in five come within 1e-4 of the optimum."""
    from pwlf import PiecewiseLinFit

    def fit(starts, seed):
        model = PiecewiseLinFit(x[:, 0], y, seed=seed)
        model.fitfast(knots + 1, pop=starts)
        return model.ssr / len(y)

    for starts in (2, 4, 8, 16, 32, 64):
        reaching = [seed for seed in range(5) if fit(starts, seed) <= optimum * (1 + 1e-4)]
        if len(reaching) >= 4:
            break
    return lambda: fit(starts, reaching[0] if reaching else 0)


def measure(name, path, repeats, constants):
    import pandas as pd

    if name == "read_csv":
        work = lambda: float(len(pd.read_csv(path)))  # noqa: E731
    else:
        table = pd.read_csv(path).to_numpy(dtype=float)
        work = globals()[name](np.ascontiguousarray(table[:, :-1]), table[:, -1].copy(), **constants)
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        objective = float(work())
        times.append(time.perf_counter() - start)
    return objective, statistics.median(times)


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]), json.loads(sys.argv[4]))))
