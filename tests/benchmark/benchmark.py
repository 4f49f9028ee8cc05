"""Measures dcmc beside its peers, and prints Markdown tables. See docs/benchmarks.md."""

import argparse
import itertools
import json
from functools import partial
from pathlib import Path

import r_peers
import scaling
import specialists
import synthetic
from budgets import adam, large, networks
from harness import DCMC, DCMC_PORTABLE, ROOT, dcmc, peer, print_table, run_process, scratch
from intervals import bootstrap, coverage
from linear_fits import Settings

# The pieces in each maximum.
PIECES = {"auto_mpg": 2, "concrete": 3, "airfoil": 4, "banknote": 2}
# The lowest mean squared errors known, and how each was reached. The seeds are those of a native build on Zen 3.
LOWEST_KNOWN = {
    "auto_mpg": 6.17512034,  # Nearly any seed.
    "concrete": 28.8763175,  # By disturbing the fit of --seed 47, which has 28.8783.
    "airfoil": 4.79944236,  # --seed 78
    # A steep ramp from 0 to 1. Of seeds 0 to 499, only 265 finds one, at 0.00458555. This one takes --starts 1 --init
    # A = B = [[-354.9, -169.5, -215.1, -27.7], [0, 0, 0, 0]], a = [268, 0], b = [267, 0].
    "banknote": 0.00438105224,
}
SEEDS = range(1, 21)
# A seed counts if it comes this near the lowest, relatively.
NEAR_LOWEST = 0.005
HEADINGS = ["work", "peer", "objective: dcmc", "peer", "seconds: dcmc", "peer", "times as fast", "MB: dcmc", "peer"]
SVM = """const lambda = 1
features x[d]
response y : sign
param w[d]
loss = hinge(y * (w @ x))
regularizer = lambda * sum_squares(w)
"""
SIGNS = """features x[d]
response y
param w[d]
loss = square(y - w @ x)
subject to square(w) == 1
"""
FALSE_ALARMS = """const alpha = 0.1, lambda = 1
features x[d]
response y : sign
param w[d], b
psi = w @ x + b
loss = hinge(psi) if y > 0 else 0
regularizer = lambda * sum_squares(w)
subject to mean(min(hinge(-psi), 1) if y < 0 else 0) <= alpha * mean(1 if y < 0 else 0)
"""
SEGMENTED = """const k = 1
data x = "x1"
response y
param a, b, c[k], t[k]
psi = a + b * x + c @ relu(x - t)
loss = (y - psi)^2
"""


def versus(work, name, ours, theirs):
    times = (f"{ours.seconds:.3g}", f"{theirs.seconds:.3g}", f"{theirs.seconds / ours.seconds:.3g}")
    memory = (f"{ours.megabytes:.0f}", f"{theirs.megabytes:.0f}")
    return [work, name, f"{ours.objective:.7g}", f"{theirs.objective:.7g}", *times, *memory]


def fit_pieces(find, name, *flags, **options):
    k = PIECES[name]
    return dcmc("solve", "piecewise_affine", find(name), *flags, k1=k, k2=k, **options)


def iterations(find):
    def row(name, method):
        run = fit_pieces(find, name, "--method", method, repeats=3, whole_process=True)
        search, mm, newton = (run.fit["iterations"][kind] for kind in ("search", "mm", "newton"))
        return [name, method, search, mm, newton, f"{newton / mm:.1f}", f"{run.seconds:.3g}", f"{run.megabytes:.0f}"]

    headings = ["data", "method", "search steps", "MM steps", "Newton steps", "Newton per MM", "seconds", "MB"]
    print_table(headings, (row(name, method) for name in PIECES for method in ("auto", "mm2")))


def in_turns(rounds, *measures):
    """Each measure's run of median time. Taking turns spreads the machine's moods over all of them."""
    runs = [[measure() for measure in measures] for _ in range(rounds)]
    return [sorted(own, key=lambda run: run.seconds)[rounds // 2] for own in zip(*runs, strict=True)]


def lbfgs(find):
    def row(name):
        k = PIECES[name]
        ours = partial(fit_pieces, find, name, repeats=5, whole_process=True)
        theirs = partial(peer, "lbfgs", find(name), k1=k, k2=k)
        return versus(f"{name} ({k}, {k})", "L-BFGS-B", *in_turns(5, ours, theirs))

    print_table(HEADINGS, map(row, PIECES))


def dca(find):
    def rows():
        theirs = peer("dca", find("spambase"), lambda_=0.01, s=-1)
        for flags in ((), ("--starts", 1)):
            ours = dcmc("solve", "truncated_hinge", find("spambase"), *flags, repeats=5)
            yield versus("truncated hinge, spambase", "DCA over CVXPY, one start", ours, theirs)

    print_table(HEADINGS, rows())


def dccp(_find):
    def rows(work, text, function, data, **constants):
        model = scratch(f"{function}.dcm")
        model.write_text(text)
        theirs = peer(f"dccp_{function}", data, 3, **constants)
        for flags in ((), ("--starts", 1)):
            yield versus(work, "DCCP, one start", dcmc("solve", model, data, *flags, repeats=5, **constants), theirs)

    signs = rows("Boolean least squares, 100 x 100", SIGNS, "signs", synthetic.binary_signal(100, 100))
    data = synthetic.two_classes(2000, 20)
    alarms = rows("Neyman-Pearson, 2,000 x 20", FALSE_ALARMS, "false_alarms", data, lambda_=0.01, alpha=0.1)
    print_table(HEADINGS, itertools.chain(signs, alarms))


def convex(_find):
    def rows():
        data = synthetic.heavy_tails(100_000, 20)
        for call in ("rq.fit.fnb(x, y, tau)", "rq.fit.pfn(x, y, tau)", r_peers.fastest_pfn(data, 0.5)):
            ours = partial(dcmc, "solve", "quantile", data, repeats=5, tau=0.5)
            theirs = partial(r_peers.quantreg, data, 0.5, call)
            yield versus("quantile, 100,000 x 20", f"quantreg `{call}`", *in_turns(3, ours, theirs))
        data = synthetic.two_classes(100_000, 50)
        scratch("svm.dcm").write_text(SVM)  # Without an intercept, which both peers would penalise.
        for function, title in (("rehline", "ReHLine"), ("liblinear", "LIBLINEAR")):
            ours = dcmc("solve", scratch("svm.dcm"), data, repeats=5, lambda_=1e-4)
            yield versus(
                "SVM, 100,000 x 50", title, ours, peer(function, data, 3, lambda_=1e-4, optimum=ours.objective)
            )

    print_table(HEADINGS, rows())


def segmented(_find):
    def rows():
        model = scratch("segmented_free.dcm")
        model.write_text(SEGMENTED)
        # With six knots on 10,000 rows, one run of pwlf takes minutes.
        for count, knots in [*itertools.product((200, 1000), (1, 3, 6)), (10_000, 1), (10_000, 3)]:
            data = synthetic.bent_trend(count, knots)
            ours = partial(dcmc, "solve", model, data, repeats=9, k=knots)
            work = f"{count:,} rows, k = {knots}"
            best, theirs = in_turns(3, ours, partial(peer, "pwlf_evolution", data, knots=knots))
            yield versus(work, "pwlf `fit`", best, theirs)
            theirs = peer("pwlf_starts", data, 3, knots=knots, optimum=best.objective)
            yield versus(work, "pwlf `fitfast`", ours(), theirs)

    print_table(HEADINGS, rows())


def scale(_find):
    def row(rows):
        run = dcmc("solve", "piecewise_affine", synthetic.pieces(rows, 20), k1=4, k2=4)
        share = run.megabytes / (rows * 21 * 8 / 1e6)
        return [
            f"{rows:,}",
            f"{run.objective / synthetic.NOISE**2:.4f}",
            f"{run.seconds:.3g}",
            f"{run.megabytes:.0f}",
            f"{share:.2f}",
        ]

    print_table(
        ["rows", "objective over noise variance", "seconds", "MB", "over the data"], map(row, (100_000, 1_000_000))
    )


def threads(find):
    def row(work, model, data, *flags, **constants):
        one, two = in_turns(3, *(partial(dcmc, "solve", model, data, *flags, threads=n, **constants) for n in (1, 2)))
        return [
            work,
            f"{one.seconds:.3g}",
            f"{two.seconds:.3g}",
            f"{one.seconds / two.seconds:.2f}",
            one.fit["params"] == two.fit["params"],
        ]

    def rows():
        yield row("200 starts on concrete (3, 3)", "piecewise_affine", find("concrete"), "--starts", 200, k1=3, k2=3)
        large = synthetic.pieces(1_000_000, 20)
        yield row("one start on 1,000,000 x 20 (4, 4)", "piecewise_affine", large, "--starts", 1, k1=4, k2=4)

    print_table(["work", "seconds: one thread", "two", "speed-up", "same bits"], rows())


def seeds(find):
    def row(name):
        objectives = [fit_pieces(find, name, "--seed", seed).objective for seed in SEEDS]
        lowest = min(LOWEST_KNOWN[name], *objectives)
        gaps = [objective / lowest - 1 for objective in objectives]
        near = sum(gap <= NEAR_LOWEST for gap in gaps)
        return [name, f"{lowest:.9g}", near, f"{min(gaps):+.2%}", f"{max(gaps):+.2%}"]

    headings = ["data", "lowest known or seen", f"seeds of {len(SEEDS)} within {NEAR_LOWEST:.1%}", "best", "worst"]
    print_table(headings, map(row, PIECES))


def reading(_find):
    data = synthetic.pieces(1_000_000, 20)
    command = [DCMC, "check", ROOT / "models" / "least_squares.dcm", "--data", data]
    # pandas reads on every core, so dcmc does too.
    ours = sorted(run_process(command, one_thread=False)[1] for _ in range(5))[2]
    theirs = peer("read_csv", data, 5).seconds
    row = ["1,000,000 x 21", f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.2f}"]
    print_table(["table", "seconds: all of dcmc check", "pandas read_csv", "times as fast"], [row], states_flags=False)


def assembly(_find):
    rates = json.loads(run_process([Path(DCMC).with_name("pass_rate")])[0])
    rows = (
        [rate["case"], f"{rate['pass']:.1f}", f"{rate['product']:.1f}", f"{rate['pass'] / rate['product']:.0%}"]
        for rate in rates
    )
    print_table(["work", "GFLOP/s: whole pass", "matrix product", "share"], rows, states_flags=False)


def portability(find):
    programs = {
        "native build": (DCMC,),
        "portable build": (DCMC_PORTABLE,),
        # The loader then takes the library for plain x86-64.
        "portable build without AVX2": ("env", "GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX2", DCMC_PORTABLE),
    }

    def row(name):
        runs = in_turns(7, *(partial(fit_pieces, find, name, program=program) for program in programs.values()))
        return [name, *(f"{run.seconds:.3g} s" for run in runs)]

    print_table(["data", *programs], map(row, ["concrete"]))


GROUPS = {
    group.__name__: group
    for group in (
        iterations,
        lbfgs,
        adam,
        networks,
        large,
        dca,
        dccp,
        convex,
        segmented,
        coverage,
        bootstrap,
        scale,
        threads,
        seeds,
        reading,
        assembly,
        portability,
    )
}
# These groups generate their data from --seed, and each of their races can run alone.
RACE_GROUPS = {
    "specialists": (specialists.specialists, specialists.RACES),
    "scaling": (scaling.scaling, scaling.RACES),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds concrete.csv and the other public sets, at any depth")
    groups = [*GROUPS, *RACE_GROUPS]
    races = [race for _, own in RACE_GROUPS.values() for race in own]
    choices = f"the groups are {', '.join(groups)}; the races are {', '.join(races)}"
    parser.add_argument("names", nargs="*", metavar="name", help=f"{choices} (default: all)")
    parser.add_argument("--seed", type=int, default=0, help="of the races' data, and of dcmc in them (default: 0)")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for one fit in a race (default: 60)")
    arguments = parser.parse_intermixed_args()
    names = arguments.names or groups
    if not set(names) <= {*groups, *races}:
        parser.error(choices)

    def find(name):
        return next(arguments.folder.rglob(f"{name}.csv"), None) or parser.error(
            f"{name}.csv is not in {arguments.folder}"
        )

    for name in names:
        if name in GROUPS:
            GROUPS[name](find)
    for group, (run, own) in RACE_GROUPS.items():
        if chosen := [race for race in own if group in names or race in names]:
            run(chosen, Settings(arguments.seed, arguments.time_limit))
