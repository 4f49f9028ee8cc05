"""What dcmc reaches in the time that compiled Adam takes, and how long it needs by default.

The group `adam` needs the concrete data. `networks` and `large` generate theirs.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np
import synthetic
from harness import dcmc, peer, print_table, scratch

# The fit with defaults is stopped after this many budgets.
MOST_BUDGETS = 15
HURRIED_BUDGETS = 0.25
# The budget is the median time of this many identical runs.
ADAM_REPEATS = 3
PIECES_DECAY = 1e-5
NETWORK_DECAY = 1e-4
LEAKY_SLOPE = 0.1
HEADINGS = [
    "work",
    "parameters",
    "Adam: objective",
    "seconds, one budget",
    "dcmc in one budget: objective over Adam's",
    "budgets used",
    "status",
    "dcmc's defaults: objective over Adam's",
    "budgets used",
    "status",
]


@dataclass
class Network:
    """`form` and `constants` choose a prediction of adam.py. `psi` is the same for dcmc, in W0, b0 and so on."""

    title: str
    form: str
    # Each layer's inputs and outputs.
    shapes: list[tuple[int, int]]
    psi: str
    decay: float = NETWORK_DECAY
    classes: int | None = None
    constants: dict = field(default_factory=dict)


def affine(layer, signal="x"):
    return f"W{layer} @ {signal} + b{layer}"


def pieces(columns, k):
    psi = f"max({affine(0)}) - max({affine(1)})"
    return Network(f"pieces ({k}, {k})", "pieces", [(columns, k)] * 2, psi, PIECES_DECAY)


def relu(columns, widths, classes=None):
    signal = "x"
    for layer in range(len(widths)):
        signal = f"relu({affine(layer, signal)})"
    shapes, last = list(itertools.pairwise([columns, *widths, classes or 1])), affine(len(widths), signal)
    if classes:
        return Network(f"network {widths} with a softmax of {classes}", "relu", shapes, last, classes=classes)
    return Network(f"network {widths}", "relu", shapes, f"sum({last})")


def maxout(columns, width):
    psi = f"sum({affine(2, f'max({affine(0)}, {affine(1)})')})"
    return Network(f"maxout [{width}]", "maxout", [(columns, width), (columns, width), (width, 1)], psi)


def skip(columns, width):
    hidden = f"leaky({affine(0)})"
    psi = f"sum({affine(2, f'({hidden} + leaky({affine(1, hidden)}))')})"
    shapes = [(columns, width), (width, width), (width, 1)]
    return Network(f"leaky [{width}, {width}] with a skip", "skip", shapes, psi, constants={"slope": LEAKY_SLOPE})


def experts(columns, count):
    psi = f"exp({affine(0)} - logsumexp({affine(0)})) @ ({affine(1)})"
    return Network(f"{count} linear experts", "experts", [(columns, count)] * 2, psi)


def model_file(network):
    squares = " + ".join(f"sum_squares(W{layer})" for layer in range(len(network.shapes)))
    lines = [
        f"def leaky(u) = max(u, {LEAKY_SLOPE} * u)",
        "features x[d]",
        "response y : class[K]" if network.classes else "response y",
        *(f"param W{k}[{outputs}, {inputs}], b{k}[{outputs}]" for k, (inputs, outputs) in enumerate(network.shapes)),
        f"psi = {network.psi}",
        "loss = logsumexp(psi) - psi[y]" if network.classes else "loss = square(y - psi)",
        f"regularizer = {network.decay} * ({squares})",
    ]
    path = scratch("_".join([network.form, *(str(outputs) for _, outputs in network.shapes)]) + ".dcm")
    path.write_text("\n".join(lines) + "\n")
    return path


def standardized(path, has_classes):
    """A copy with every column standardized, the response too unless it holds classes. Both solvers read it."""
    table, copy = np.loadtxt(path, delimiter=",", skiprows=1), scratch("standardized.csv")
    numbers = table[:, :-1] if has_classes else table
    numbers[:] = (numbers - numbers.mean(axis=0)) / numbers.std(axis=0)
    header = ",".join([*(f"x{j}" for j in range(1, table.shape[1])), "y"])
    # Nine digits hold all of Adam's single precision. More would spend dcmc's time limit on reading.
    np.savetxt(copy, table, fmt="%.9g", delimiter=",", header=header, comments="")
    return copy


class Race:
    """Runs Adam, whose time is the budget of dcmc's runs."""

    def __init__(self, network, name, path, repeats=ADAM_REPEATS):
        self.work = f"{network.title} on {name}"
        self.model, self.data = model_file(network), standardized(path, network.classes is not None)
        objective = {"form": network.form, "shapes": network.shapes, "decay": network.decay, **network.constants}
        self.adam = peer("compiled_adam", self.data, repeats, **objective)

    def solve(self, budgets, threads=1):
        return dcmc(
            "solve", self.model, self.data, "--time-limit", f"{budgets * self.adam.seconds:.3g}", threads=threads
        )

    def cells(self, runs=None):
        """By default, of one budget and of dcmc's defaults."""
        runs = runs or [self.solve(1), self.solve(MOST_BUDGETS)]
        parameters = sum(map(np.size, runs[0].fit["params"].values()))
        cells = [self.work, parameters, f"{self.adam.objective:.5g}", f"{self.adam.seconds:.3g}"]
        for ours in runs:
            ratio = "none" if ours.objective is None else f"{ours.objective / self.adam.objective:.3f}"
            cells += [ratio, f"{ours.seconds / self.adam.seconds:.2f}", ours.fit["status"]]
        return cells


def generated(network, rows, **options):
    columns = network.shapes[0][0]
    path = synthetic.regions(rows, columns, network.classes) if network.classes else synthetic.surface(rows, columns)
    return Race(network, f"generated {rows:,} x {columns}", path, **options)


def adam(find):
    def rows():
        for network in (pieces(8, 3), relu(8, [8]), relu(8, [16, 16]), relu(8, [64])):
            yield Race(network, "concrete", find("concrete")).cells()
        yield Race(relu(8, [32, 32]), "generated 20,000 x 8", synthetic.pieces(20_000, 8)).cells()

    print_table(HEADINGS, rows())


def networks(_find):
    works = [
        (relu(8, [16, 16]), 2_000),
        (relu(8, [64]), 2_000),
        (relu(8, [32, 32]), 20_000),
        (relu(20, [64, 48], classes=10), 20_000),
        (maxout(8, 32), 5_000),
        (skip(8, 24), 5_000),
        (experts(20, 16), 5_000),
        (pieces(8, 32), 5_000),
    ]
    print_table(HEADINGS, (generated(network, rows).cells() for network, rows in works))


def large(_find):
    def rows():
        # One run of Adam is long enough to time.
        race = generated(relu(64, [192, 192]), 100_000, repeats=1)
        ours = race.solve(1)
        # So short a limit hurries both runs through the same stages, in the same shares of their time.
        one, two = (race.solve(HURRIED_BUDGETS, threads=n) for n in (1, 2))
        rates = [run.fit["iterations"]["search"] / run.seconds for run in (one, two)]
        yield [*race.cells([ours]), f"{ours.megabytes:.0f}", f"{race.adam.megabytes:.0f}", f"{rates[1] / rates[0]:.2f}"]

    print_table([*HEADINGS[:-3], "peak MB: dcmc", "Adam", "steps a second: two threads over one"], rows())
