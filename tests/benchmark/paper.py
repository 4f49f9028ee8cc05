"""Reproduces section 6 of Cui, Pang and Sen, and prints Markdown tables. See docs/paper.md."""

import argparse
import itertools
import math
import os
import sys
from pathlib import Path

import boosting
import folds
import r_peers
from harness import ROOT, dcmc, print_table, scratch

sys.path.insert(0, str(ROOT / "models" / "data"))
import generate

SMALL = ("banknote", "concrete", "auto_mpg", "airfoil")
SPARSE = {"libras": "0.03,0.1,0.3", "communities": "10,30,100"}
SIZES = ("--grid", "k1=1..4", "--grid", "k2=1..4")
THREADS = os.cpu_count()
FOLD_SEED = 1
# For the four small sets, and for the two wide ones.
NESTED_GRIDS = ("lambda=0.0001..0.1:4", "lambda=0.003..3:4")
# dcmc's rows show their best cell, so earth gets 16 cells too: the most terms before pruning, and the cost of a knot.
EARTH_CELLS = list(itertools.product((11, 21, 51, 101), (1, 2, 3, 6)))
# Least squares in R and in dcmc agree this well, relatively, only if their folds are the same.
SAME_FOLDS_TOLERANCE = 1e-5


def examples(_folder, _repeats):
    def row(maker, model, rows):
        generate.write(scratch("example.csv"), maker, rows)
        fit = dcmc("solve", model, scratch("example.csv"), "--method", "mm2", "--starts", 500, threads=THREADS).fit
        values = sorted(start["objective"] for start in fit["starts"])
        clusters = 1 + sum(b - a > 0.01 * a for a, b in itertools.pairwise(values))
        near = sum(value <= 1.01 * values[0] for value in values)
        return [
            maker.__name__,
            rows,
            f"{values[0]:.4f}",
            clusters,
            f"{fit['starts_at_best'] / 5:.0f}%",
            f"{near / 5:.0f}%",
        ]

    cases = ((generate.example1, "max_affine"), (generate.example2, "piecewise_affine"))
    headings = ["example", "N", "lowest value", "clusters 1% apart", "starts at the lowest", "within 1% of it"]
    print_table(headings, (row(*case, rows) for case in cases for rows in (50, 100, 200, 500)))


def table1(folder, _repeats):
    def row(name):
        model, constants = ("piecewise_affine", {})
        if name in SPARSE:
            model, constants = "piecewise_affine_scad", {"lambda_": SPARSE[name].split(",")[1]}
        cells = [name]
        for method in ("mm2", "auto"):
            run = dcmc(
                "solve", model, folder / f"{name}.csv", "--method", method, "--starts", 4, k1=2, k2=2, **constants
            )
            cells += [
                *(f"{run.fit['iterations'][kind] / 4:.0f}" for kind in ("search", "mm", "newton")),
                f"{run.seconds / 4:.2g}",
            ]
        return cells[:1] + cells[2:]

    headings = ["data", "mm2: MM", "Newton", "seconds", "auto: search", "MM", "Newton", "seconds"]
    print_table(headings, map(row, (*SMALL, *SPARSE)))


def least_squares_error(data, repeats):
    return dcmc("cv", "least_squares", data, "--repeats", repeats, "--seed", FOLD_SEED).fit["best"]["loss"]


def ratios(data, repeats, model, *flags, **constants):
    """Each cell's held-out error over that of least squares on the same folds."""
    common = ("--repeats", repeats, "--seed", FOLD_SEED)
    baseline = least_squares_error(data, repeats)
    cells = dcmc("cv", model, data, *common, *flags, threads=THREADS, **constants).fit["results"]
    return sorted(
        ((cell["loss"] / baseline, cell["set"]) for cell in cells if cell["loss"] is not None), key=lambda c: c[0]
    )


def describe(cell):
    return f"{cell[0]:.3f} at " + ", ".join(str(value) for value in cell[1].values())


def table2(folder, repeats):
    def row(name):
        data = folder / f"{name}.csv"
        plain = ratios(data, repeats, "piecewise_affine", *SIZES, "--starts", 5)
        ridge = ratios(data, repeats, "piecewise_affine_ridge", *SIZES, "--grid", "lambda=0.0001,0.003", "--starts", 2)
        return [name, describe(plain[0]), describe(ridge[0])]

    print_table(["data", "the paper's estimator: ratio at k1, k2", "with a ridge: at k1, k2, lambda"], map(row, SMALL))


def table2_sparse(folder, repeats):
    def row(name):
        data, ridges = folder / f"{name}.csv", {"libras": "0.003,0.03", "communities": "0.03,0.3"}[name]
        scad = ratios(data, repeats, "piecewise_affine_scad", *SIZES, "--grid", f"lambda={SPARSE[name]}", "--starts", 1)
        ridge = ratios(data, repeats, "piecewise_affine_ridge", *SIZES, "--grid", f"lambda={ridges}", "--starts", 1)
        return [name, describe(scad[0]), describe(ridge[0])]

    print_table(["data", "SCAD: ratio at k1, k2, lambda", "with a ridge instead"], map(row, SPARSE))


def nested(folder, _repeats):
    """No cell is chosen with the rows that score it."""

    def row(name):
        data = folder / f"{name}.csv"
        baseline = least_squares_error(data, 1)
        common = ("--nested", "--seed", FOLD_SEED, "--starts", 1, "--grid", NESTED_GRIDS[name in SPARSE])
        runs = (
            dcmc("cv", "piecewise_affine_ridge", data, *common, threads=THREADS, k1=6, k2=6),
            dcmc("cv", "relu_network", data, *common, threads=THREADS, k=16),
        )
        errors = (*(run.fit["nested"]["loss"] for run in runs), boosting.nested_error(data, FOLD_SEED))
        return [name, *("failed" if error is None else f"{error / baseline:.3f}" for error in errors)]

    print_table(["data", "piecewise affine with a ridge", "ReLU network", "LightGBM"], map(row, (*SMALL, *SPARSE)))


def earth_table(folder, repeats, names):
    """R's earth (MARS of degree 2) on the folds of Table 2, over the same least squares."""

    def row(name):
        data = folder / f"{name}.csv"
        response = [float(line.rpartition(",")[2]) for line in data.read_text().splitlines()[1:]]
        deals = [folds.deal(response, FOLD_SEED, repeat) for repeat in range(repeats)]
        # Without thresh = 0, earth stops adding terms long before nk.
        tuned = [f"earth(x, y, degree = 2, thresh = 0, nk = {nk}, penalty = {cost})" for nk, cost in EARTH_CELLS]
        linear, default, *errors = r_peers.earth(data, deals, ["earth(x, y, degree = 2)", *tuned])
        baseline = least_squares_error(data, repeats)
        if not math.isclose(linear, baseline, rel_tol=SAME_FOLDS_TOLERANCE):
            raise RuntimeError(f"folds.py no longer deals as dcmc does: least squares has {linear}, not {baseline}")
        error, (nk, cost) = min(zip(errors, EARTH_CELLS, strict=True))
        return [name, f"{default / baseline:.3f}", f"{error / baseline:.3f} at {nk}, {cost}"]

    print_table(
        ["data", "earth, degree 2: ratio with its defaults", "in the best cell, at nk, penalty"], map(row, names)
    )


def earth(folder, repeats):
    earth_table(folder, repeats, SMALL)


def earth_sparse(folder, repeats):
    earth_table(folder, repeats, SPARSE)


def control(_folder, repeats):
    def linear(draw):
        x = [draw.uniform(-1, 1) for _ in range(3)]
        return {"x1": x[0], "x2": x[1], "x3": x[2], "y": x[0] - 2 * x[1] + 0.5 * x[2] + draw.uniform(-0.5, 0.5)}

    def rows():
        data = scratch("linear.csv")
        generate.write(data, linear, 1000)
        cells = [ratio for ratio, _ in ratios(data, repeats, "piecewise_affine", *SIZES, "--starts", 2)]
        yield ["linear truth, 1,000 x 3", *(f"{cells[k]:.3f}" for k in (0, len(cells) // 2, -1))]

    print_table(["data", "lowest ratio", "median", "highest"], rows())


PARTS = {
    part.__name__: part for part in (examples, table1, table2, table2_sparse, earth, earth_sparse, nested, control)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds banknote.csv and the other five sets")
    parser.add_argument("parts", nargs="*", metavar="part", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--repeats", type=int, default=1, help="of the 5-fold cross-validation")
    arguments = parser.parse_intermixed_args()
    if not set(arguments.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.folder, arguments.repeats)
