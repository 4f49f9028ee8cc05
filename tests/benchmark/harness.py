"""What the benchmarks share: running dcmc and its peers as processes, and printing tables."""

import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DCMC = os.environ.get("DCMC", str(ROOT / "build" / "dcmc"))
DCMC_PORTABLE = os.environ.get("DCMC_PORTABLE", str(ROOT / "build-portable" / "dcmc"))
SCRATCH = tempfile.TemporaryDirectory()
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
# dcmc's exit code for a result without a certificate, as when a limit came first.
UNCERTIFIED = 3
# The runs of dcmc that no row has shown yet, each as its model and flags. `dcmc` adds, and `print_table` takes.
UNSHOWN = []


@dataclass
class Measure:
    objective: float
    seconds: float
    megabytes: float
    fit: dict | None = None


def scratch(name):
    return Path(SCRATCH.name) / name


def run_process(command, one_thread=True, exit_codes=(0,), variables=None):
    """The standard output, the wall time and the peak memory of a process."""
    # A pinned OpenBLAS kernel would hold the peers back.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
    environment |= ONE_THREAD if one_thread else {}
    environment |= variables or {}
    timed = ["/usr/bin/time", "--quiet", "-f", "%M", "-o", scratch("memory"), *command]
    start = time.perf_counter()
    done = subprocess.run([str(word) for word in timed], env=environment, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode not in exit_codes:
        raise RuntimeError(f"{' '.join(map(str, command))} ended with {done.returncode}: {done.stderr[-2000:]}")
    return done.stdout, seconds, int(scratch("memory").read_text()) * 1024 / 1e6


def dcmc(verb, model, data, *flags, threads=1, repeats=1, whole_process=False, program=(DCMC,), **constants):
    """The median time: of the whole process, or from the loaded table to the certified fit.

    Every flag but the common ones, `--data FILE --threads 1 --quiet --out -`, is noted for the table's next row.
    """
    settings = [word for name, value in constants.items() for word in ("--set", f"{name.rstrip('_')}={value}")]
    path = model if isinstance(model, Path) else ROOT / "models" / f"{model}.dcm"
    command = [*program, verb, path, "--data", data, "--threads", threads, "--quiet", "--out", "-", *settings, *flags]
    UNSHOWN.append(
        " ".join(map(str, [path.stem, *settings, *flags, *(("--threads", threads) if threads != 1 else ())]))
    )
    exit_codes = (0, UNCERTIFIED) if "--time-limit" in flags else (0,)
    runs = [run_process(command, exit_codes=exit_codes) for _ in range(repeats)]
    fits = [json.loads(output) for output, _, _ in runs]
    times = [run[1] if whole_process else fit["seconds"] for run, fit in zip(runs, fits, strict=True)]
    return Measure(fits[0].get("objective"), statistics.median(times), max(run[2] for run in runs), fits[0])


def peer(name, data, repeats=1, **constants):
    """Runs a function of peers.py in a process of its own. Its time leaves out imports, reading and compiling."""
    command = [sys.executable, Path(__file__).with_name("peers.py"), name, data, repeats, json.dumps(constants)]
    output, _, megabytes = run_process(command)
    return Measure(*json.loads(output.splitlines()[-1]), megabytes)


def take_unshown():
    """The distinct runs as one cell. Three or more that end in consecutive numbers become one, as `--seed 1..20`."""
    endings = {}
    for run in dict.fromkeys(UNSHOWN):
        head, _, last = run.rpartition(" ")
        endings.setdefault(head, []).append(last)
    UNSHOWN.clear()
    shown = []
    for head, lasts in endings.items():
        counting = len(lasts) > 2 and all(a.isdigit() and b == str(int(a) + 1) for a, b in itertools.pairwise(lasts))
        shown += [f"{head} {last}".strip() for last in ([f"{lasts[0]}..{lasts[-1]}"] if counting else lasts)]
    return "; ".join(f"`{run}`" for run in shown)


def print_table(headings, rows, states_flags=True):
    """In Markdown, each row as soon as it is known, with a last column of the runs of dcmc that made it.

    So `rows` must be lazy, and each row must make its own runs. Only a table that never calls `dcmc` may go without.
    """
    if UNSHOWN:
        raise RuntimeError(f"dcmc ran outside a row, so no row would state its flags: {take_unshown()}")
    headings = [*headings, "dcmc's model and flags"] if states_flags else headings
    print("\n| " + " | ".join(headings) + " |\n|" + "---|" * len(headings), flush=True)
    for row in rows:
        if bool(UNSHOWN) != states_flags:
            raise RuntimeError(f"this row would not state dcmc's flags: {row}")
        cells = [*row, take_unshown()] if states_flags else row
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
