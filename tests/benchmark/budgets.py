"""The `adam` group: what dcmc reaches in the time that compiled Adam takes, and how long it needs by default."""

import itertools

import numpy as np
import synthetic
from harness import dcmc, peer, print_table, scratch

# The fit with defaults is stopped after this many budgets.
MOST_BUDGETS = 15
# The budget is the median time of this many identical runs.
ADAM_REPEATS = 3
PIECES_DECAY = 1e-5
NETWORK_DECAY = 1e-4
HEADINGS = [
    "work",
    "parameters",
    "Adam: objective",
    "seconds, one budget",
    "dcmc in one budget: objective over Adam's",
    "budgets used",
    "dcmc's defaults: objective over Adam's",
    "budgets used",
    "status",
]


def standardized(path):
    """A copy with every column standardized, the response too. Both solvers read it."""
    table, copy = np.loadtxt(path, delimiter=",", skiprows=1), scratch("standardized.csv")
    header = ",".join([*(f"x{j}" for j in range(1, table.shape[1])), "y"])
    np.savetxt(copy, (table - table.mean(axis=0)) / table.std(axis=0), delimiter=",", header=header, comments="")
    return copy


def network_model(widths):
    """The objective of `adam.network`, as a model file."""
    lines, signal, layers = ["features x[d]", "response y"], "x", range(len(widths) + 1)
    for layer, (inputs, outputs) in enumerate(itertools.pairwise(["d", *widths, 1])):
        lines.append(f"param W{layer}[{outputs}, {inputs}], b{layer}[{outputs}]")
        linear = f"W{layer} @ {signal} + b{layer}"
        signal = f"relu({linear})"
    squares = " + ".join(f"sum_squares(W{layer})" for layer in layers)
    lines += [f"psi = sum({linear})", "loss = square(y - psi)", f"regularizer = {NETWORK_DECAY} * ({squares})"]
    path = scratch(f"network_{'_'.join(map(str, widths))}.dcm")
    path.write_text("\n".join(lines) + "\n")
    return path


def compare(work, theirs, model, data, **constants):
    limited, default = (
        dcmc("solve", model, data, "--time-limit", f"{budgets * theirs.seconds:.3g}", **constants)
        for budgets in (1, MOST_BUDGETS)
    )
    cells = [
        work,
        sum(map(np.size, default.fit["params"].values())),
        f"{theirs.objective:.5g}",
        f"{theirs.seconds:.3g}",
    ]
    for ours in (limited, default):
        ratio = "none" if ours.objective is None else f"{ours.objective / theirs.objective:.3f}"
        cells += [ratio, f"{ours.seconds / theirs.seconds:.2f}"]
    status = default.fit["status"]
    return [*cells, "did not finish" if status == "limit-reached" else status]


def pieces_row(name, path, k):
    data = standardized(path)
    theirs = peer("adam_pieces", data, ADAM_REPEATS, k=k, decay=PIECES_DECAY)
    work = f"pieces ({k}, {k}) on {name}"
    return compare(work, theirs, "piecewise_affine_ridge", data, k1=k, k2=k, lambda_=PIECES_DECAY)


def network_row(name, path, widths):
    data = standardized(path)
    theirs = peer("adam_network", data, ADAM_REPEATS, widths=widths, decay=NETWORK_DECAY)
    return compare(f"network {widths} on {name}", theirs, network_model(widths), data)


def adam(find):
    def rows():
        yield pieces_row("concrete", find("concrete"), 3)
        for widths in ([8], [16, 16], [64]):
            yield network_row("concrete", find("concrete"), widths)
        yield network_row("generated 20,000 x 8", synthetic.pieces(20_000, 8), [32, 32])

    print_table(HEADINGS, rows())
