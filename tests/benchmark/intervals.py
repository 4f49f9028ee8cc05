"""How often dcmc's intervals cover the truth, and what the bootstrap costs. See docs/after-the-fit.md."""

import numpy as np
from harness import dcmc, print_table, scratch

DRAWS = 500
ROWS = 300
LINE = "data x\nresponse y\nparam a, b\npsi = a + b * x\nloss = square(y - psi)\n"
LOGISTIC = "data x\nresponse y : sign\nparam a, b\npsi = a + b * x\nloss = softplus(-y * psi)\n"
KNOT = "data x\nresponse y\nparam a, b, c, t\npsi = a + b * x + c * relu(x - t)\nloss = square(y - psi)\n"


def unequal(x, draw):
    return 2 * x + (x - 1950) * draw.normal(size=len(x))


def labels(x, draw):
    return 0.05 * (x - 1990) + draw.logistic(size=len(x)) > 0


def heavy(x, draw):
    return 2 * x + 10 * draw.standard_t(3, len(x))


def bent(x, draw):
    return 0.2 * np.maximum(x - 1995, 0) + 0.5 * draw.normal(size=len(x))


# The model, the response, and the parameter that is judged, with its true value.
CASES = {
    "least squares, unequal variances": (LINE, unequal, "b", 2),
    "logistic regression": (LOGISTIC, labels, "b", 0.05),
    "median regression": (LINE.replace("square", "abs"), heavy, "b", 2),
    "a knot": (KNOT, bent, "t", 1995),
}


def write_case(text, respond, seed, rows):
    draw = np.random.default_rng(seed)
    x = draw.uniform(1960, 2020, rows)
    model, data = scratch("case.dcm"), scratch("case.csv")
    model.write_text(text)
    np.savetxt(data, np.c_[x, respond(x, draw)], delimiter=",", header="x,y", comments="")
    return model, data


def coverage(_find):
    def row(title):
        text, respond, name, truth = CASES[title]
        runs = (dcmc("solve", *write_case(text, respond, seed, ROWS), "--intervals", "auto") for seed in range(DRAWS))
        found = [run.fit["intervals"] for run in runs]
        covered = sum(own["lower"][name] <= truth <= own["upper"][name] for own in found)
        return [title, ", ".join(sorted({own["method"] for own in found})), f"{covered / DRAWS:.1%}"]

    print_table(["model", "method", "covered"], map(row, CASES))


def bootstrap(_find):
    def rows():
        case = write_case(KNOT, bent, 0, 1000)
        plain = dcmc("solve", *case, repeats=9).seconds
        whole = dcmc("solve", *case, "--intervals", "bootstrap", repeats=5, whole_process=True).seconds
        yield ["a knot, 1,000 rows", f"{plain:.3g}", f"{whole:.3g}", f"{whole / plain:.3g}"]

    print_table(["work", "seconds: a default fit", "the process with 200 resamples", "in fits"], rows())
