"""dcmc's side of the groups `specialists` and `scaling`: the models, and a run whose failure is a row of the table."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import DCMC, Measure, dcmc, scratch

REPEATS = 5
# A run that takes longer is not repeated.
REPEATED_SECONDS = 3
# dcmc finishes a step before it heeds its time limit. It is killed after this many limits.
MOST_LIMITS = 2


def linear(loss: str, regularizer: str, response: str = "y", has_intercept: bool = True) -> str:
    parameters, psi = ("w[d], b", "w @ x + b") if has_intercept else ("w[d]", "w @ x")
    return f"""const lambda = 1
features x[d]
response {response}
param {parameters}
psi = {psi}
loss = {loss}
regularizer = {regularizer}
"""


RIDGE = "lambda * sum_squares(w)"
LASSO = "lambda * norm1(w)"
# None standardizes, so dcmc and its peers get the columns as they are.
MODELS = {
    "ridge": linear("square(y - psi)", RIDGE),
    "logistic": linear("softplus(-y * psi)", RIDGE, "y : sign"),
    "poisson": linear("exp(psi) - y * psi", RIDGE),
    "lasso": linear("square(y - psi) / 2", LASSO),
    "mcp": linear("square(y - psi) / 2", "mcp(w, lambda)"),
    # LIBLINEAR would penalise an intercept.
    "l1_logistic": linear("softplus(-y * psi)", LASSO, "y : sign", has_intercept=False),
    "quantile": linear("quantile(y - psi, 0.5)", RIDGE),
    "truncated_hinge": linear("truncated_hinge(y * psi, -1)", RIDGE, "y : sign"),
    "fused_lasso": linear("square(y - psi) / 2", "lambda * norm1(diff(w))", has_intercept=False),
    "softmax": """const lambda = 1
features x[d]
response y : class[K]
param W[K, d], b[K]
psi = W @ x + b
loss = logsumexp(psi) - psi[y]
regularizer = lambda * sum_squares(W)
""",
}


@dataclass(frozen=True)
class Settings:
    # Of the data, and of dcmc.
    seed: int
    time_limit: float


def attempt(verb: str, model: str, data: Path, settings: Settings, *flags: str, **options: Any) -> Measure | None:
    """None if dcmc gave no result, with the reason on standard error. The options are those of `harness.dcmc`."""
    path = scratch(f"{model}.dcm")
    path.write_text(MODELS[model])
    program = ("timeout", "--foreground", "--signal=KILL", MOST_LIMITS * settings.time_limit, DCMC)
    words = (verb, path, data, *flags, "--seed", settings.seed, "--time-limit", f"{settings.time_limit:g}")
    try:
        first = dcmc(*words, program=program, **options)
        return first if first.seconds > REPEATED_SECONDS else dcmc(*words, program=program, repeats=REPEATS, **options)
    except RuntimeError as error:
        print(error, file=sys.stderr)
        return None
