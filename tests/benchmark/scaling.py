"""The group `scaling`: how time and memory grow when a sparse or banded problem grows tenfold."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import linear_data as data
from harness import print_table
from linear_fits import Settings, attempt

HEADINGS = ["race", "size", "status", "seconds", "over the size before", "MB", "over the size before"]
TEXT_SIZES = [(2000, 5000), (20_000, 50_000), (200_000, 500_000)]
SIGNAL_SIZES = [(10_000,), (100_000,), (1_000_000,)]
TEXT_RIDGE = 1e-5
# The weight of the total variation against the summed loss.
SMOOTHING = 5


@dataclass
class Series:
    model: str
    make: Callable[..., Path]
    sizes: list[tuple[int, ...]]
    # lambda, from the number of rows.
    weight: Callable[[int], float]


RACES = {
    "sparse_quantile": Series("quantile", data.documents, TEXT_SIZES, lambda _: TEXT_RIDGE),
    "sparse_truncated_hinge": Series("truncated_hinge", data.documents, TEXT_SIZES, lambda _: TEXT_RIDGE),
    "fused_lasso": Series("fused_lasso", data.plateaus, SIGNAL_SIZES, lambda rows: SMOOTHING / rows),
}


def rows_of(name: str, settings: Settings) -> Iterator[list[str]]:
    series, before = RACES[name], None
    for size in series.sizes:
        path = series.make(settings.seed, *size)
        run = attempt("solve", series.model, path, settings, lambda_=series.weight(size[0]))
        cells = [f"`{name}`", " x ".join(f"{length:,}" for length in size)]
        if run is None:
            yield [*cells, "no result", "", "", "", ""]
            before = None
            continue
        # A run that was cut short says nothing of growth.
        ended = run.fit["status"] != "limit-reached"
        slower, larger = "", ""
        if before and ended:
            slower, larger = f"{run.seconds / before.seconds:.1f}", f"{run.megabytes / before.megabytes:.1f}"
        yield [*cells, f"`{run.fit['status']}`", f"{run.seconds:.3g}", slower, f"{run.megabytes:.0f}", larger]
        before = run if ended else None


def scaling(names: Iterable[str], settings: Settings) -> None:
    print_table(HEADINGS, (row for name in names for row in rows_of(name, settings)))
