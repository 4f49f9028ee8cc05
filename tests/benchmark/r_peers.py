"""The peers that are R packages."""

import json
from pathlib import Path

from harness import Measure, run_process, scratch

# A peer must come this near the optimum, relatively.
OBJECTIVE_TOLERANCE = 1e-6
QUANTREG_REPEATS = 5
GLMNET_REPEATS = 5
# pfn copies the matrix many times. With these, glibc keeps freed memory, and the copies cause no page faults.
KEEP_FREED_MEMORY = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(2**32)}

# pfn fits a sample, and then solves on a band of Mm.factor times as many rows near that fit. When the band proves too
# narrow it solves again, which the default of 0.8 does every time here. eps bounds the duality gap of the summed loss.
# pfnb is the same method in Fortran, whose band grows with its sample m0.
TUNED_PFN = [
    *(f"rq.fit.pfn(x, y, tau, Mm.factor = {band}, eps = 0.01)" for band in (0.8, 1.2, 1.6, 2)),
    *(f"rq.fit.pfnb(x, y, tau, m0 = {sample})" for sample in (10_000, 15_000)),
]

READ_TABLE = """
arguments <- commandArgs(trailingOnly = TRUE)
table <- unname(as.matrix(read.csv(arguments[1], colClasses = "numeric")))
x <- table[, -ncol(table)]
y <- table[, ncol(table)]
"""

QUANTREG = """
suppressMessages(library(quantreg))
set.seed(1)
x <- cbind(1, x)
tau <- as.numeric(arguments[2])
repeats <- as.integer(arguments[3])
calls <- arguments[-(1:3)]

measure <- function(call) {
    seconds <- system.time(fit <- eval(str2lang(call)))[["elapsed"]]
    residuals <- y - x %*% fit$coefficients
    c(seconds = seconds, objective = mean(residuals * (tau - (residuals < 0))))
}
# The calls take turns. The first round only warms up.
runs <- replicate(repeats + 1, sapply(calls, measure), simplify = "array")[, , -1, drop = FALSE]
cells <- apply(runs, 2, function(own) sprintf("[%.15g, %.6f]", max(own["objective", ]), median(own["seconds", ])))
cat(sprintf("[%s]", paste(cells, collapse = ", ")))
"""

GLMNET = """
suppressMessages(library(glmnet))
fold <- scan(arguments[2], quiet = TRUE) + 1
numbers <- as.numeric(arguments[3:6])
lambdas <- exp(seq(log(numbers[2]), log(numbers[1]), length.out = numbers[3]))

validate <- function() cv.glmnet(x, y, lambda = lambdas, foldid = fold, standardize = FALSE)
# This call also warms up. dcmc's loss is half the squared error.
loss <- min(validate()$cvm) / 2
cat(sprintf("[%.15g, %.6f]", loss, median(replicate(numbers[4], system.time(validate())[["elapsed"]]))))
"""

EARTH = """
suppressMessages(library(earth))
colnames(x) <- paste0("x", seq_len(ncol(x)))
deals <- read.table(arguments[2])
calls <- arguments[-(1:2)]

held_out_error <- function(fit_and_predict) {
    squares <- function(held) sum((y[held] - fit_and_predict(x[!held, ], y[!held], x[held, ]))^2)
    mean(sapply(deals, function(fold) sum(sapply(unique(fold), function(k) squares(fold == k))) / length(y)))
}
errors <- sapply(calls, function(call) held_out_error(function(x, y, new) predict(eval(str2lang(call)), new)))
least_squares <- held_out_error(function(x, y, new) {
    slopes <- lm.fit(cbind(1, x), y)$coefficients
    cbind(1, new) %*% ifelse(is.na(slopes), 0, slopes)  # Communities has dependent columns.
})
cat(sprintf("[%s]", paste(sprintf("%.15g", c(least_squares, errors)), collapse = ", ")))
"""


def run_r(script, data, *arguments, variables=None):
    """The JSON that a script prints, and its peak memory. The script finds the table in x and y."""
    scratch("peer.R").write_text(READ_TABLE + script)
    output, _, megabytes = run_process(["Rscript", scratch("peer.R"), data, *arguments], variables=variables)
    return json.loads(output), megabytes


def quantreg_calls(data, tau, calls):
    """Each call's measure."""
    results, megabytes = run_r(QUANTREG, data, tau, QUANTREG_REPEATS, *calls, variables=KEEP_FREED_MEMORY)
    return {call: Measure(*result, megabytes) for call, result in zip(calls, results, strict=True)}


def quantreg(data, tau, call):
    return quantreg_calls(data, tau, [call])[call]


def fastest_pfn(data, tau):
    """The fastest of the tuned calls that come near the lowest objective of them all."""
    measures = quantreg_calls(data, tau, TUNED_PFN)
    target = min(measure.objective for measure in measures.values()) * (1 + OBJECTIVE_TOLERANCE)
    return min((call for call in TUNED_PFN if measures[call].objective <= target), key=lambda c: measures[c].seconds)


def cv_glmnet(data: Path, deal: list[int], least: float, largest: float, count: int) -> Measure:
    """The least held-out loss of a lasso, over lambdas evenly spaced in the log. The deal gives each row's fold."""
    scratch("folds.txt").write_text(" ".join(map(str, deal)) + "\n")
    arguments = (scratch("folds.txt"), least, largest, count, GLMNET_REPEATS)
    result, megabytes = run_r(GLMNET, data, *arguments, variables=KEEP_FREED_MEMORY)
    return Measure(*result, megabytes)


def earth(data, deals, calls):
    """The held-out squared error of least squares, and then of each call. A deal gives each row's fold."""
    scratch("folds.txt").write_text("".join(" ".join(map(str, row)) + "\n" for row in zip(*deals, strict=True)))
    return run_r(EARTH, data, scratch("folds.txt"), *calls)[0]
