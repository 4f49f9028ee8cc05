"""The peers that are R packages."""

import json

from harness import Measure, run_process, scratch

# A peer must come this near the optimum, relatively.
OBJECTIVE_TOLERANCE = 1e-6
# Each of quantreg's candidate calls is tried this often before the fastest is timed anew.
TRIALS = 5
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
numbers <- as.numeric(arguments[2:5])
tau <- numbers[1]; target <- numbers[2]; trials <- numbers[3]; repeats <- numbers[4]
calls <- arguments[-(1:5)]

measure <- function(call) {
    seconds <- system.time(fit <- eval(str2lang(call)))[["elapsed"]]
    residuals <- y - x %*% fit$coefficients
    c(seconds = seconds, objective = mean(residuals * (tau - (residuals < 0))))
}
# The calls take turns. This also warms up the one that is timed.
tried <- replicate(trials, sapply(calls, measure), simplify = "array")
seconds <- apply(tried["seconds", , , drop = FALSE], 2, median)
reaches <- apply(tried["objective", , , drop = FALSE], 2, max) <= target
stopifnot(any(reaches))
fastest <- calls[reaches][which.min(seconds[reaches])]
runs <- replicate(repeats, measure(fastest))
cat(sprintf('[%.15g, %.6f, "%s"]', max(runs["objective", ]), median(runs["seconds", ]), fastest))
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


def quantreg(data, tau, optimum, calls, repeats):
    """The fastest of the calls that reach the optimum, and its measure."""
    target = optimum * (1 + OBJECTIVE_TOLERANCE)
    (objective, seconds, call), megabytes = run_r(
        QUANTREG, data, tau, target, TRIALS, repeats, *calls, variables=KEEP_FREED_MEMORY
    )
    return call, Measure(objective, seconds, megabytes)


def earth(data, deals, calls):
    """The held-out squared error of least squares, and then of each call. A deal gives each row's fold."""
    scratch("folds.txt").write_text("".join(" ".join(map(str, row)) + "\n" for row in zip(*deals, strict=True)))
    return run_r(EARTH, data, scratch("folds.txt"), *calls)[0]
