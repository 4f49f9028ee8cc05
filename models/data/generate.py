#!/usr/bin/env python3
"""Writes the sample data beside this file. All of it is synthetic, and each file has its own seed."""

import csv
import math
import random
from collections.abc import Callable
from pathlib import Path

Row = dict[str, float | str]


def example1(draw: random.Random) -> Row:
    """Example 1 of Cui, Pang and Sen: a convex function of four pieces, with uniform noise."""
    x1, x2 = draw.uniform(-1, 1), draw.uniform(-1, 1)
    return {"x1": x1, "x2": x2, "y": max(x1 + x2, x1 - x2, -2 * x1 + x2, -2 * x1 - x2) + draw.uniform(-0.5, 0.5)}


def example2(draw: random.Random) -> Row:
    """Their example 2: a difference of two maxima."""
    x1, x2 = draw.uniform(-1, 1), draw.uniform(-1, 1)
    truth = max(x1 - 2 * x2, -2 * x1 + x2 + 1) - max(3 * x1 - 2 * x2, 2 * x1 + 5 * x2)
    return {"x1": x1, "x2": x2, "y": truth + draw.uniform(-0.5, 0.5)}


def rents(draw: random.Random) -> Row:
    """A linear truth in raw units. One row in twelve is a gross outlier."""
    area, age, distance = draw.uniform(25, 140), draw.uniform(0, 90), draw.expovariate(1 / 4000)
    noise = draw.gauss(0, 40) + (draw.uniform(500, 1500) if draw.random() < 1 / 12 else 0)
    return {"area": area, "age": age, "distance": distance, "y": 400 + 9 * area - 2 * age - 0.02 * distance + noise}


def sparse(draw: random.Random) -> Row:
    """Twenty-four features, of which the first four and three later ones matter."""
    x = [draw.gauss(0, 1) for _ in range(24)]
    row: Row = {f"x{j + 1}": value for j, value in enumerate(x)}
    return row | {"y": 2 * sum(x[:4]) - 1.5 * sum(x[12:15]) + draw.gauss(0, 0.7)}


def claims(draw: random.Random) -> Row:
    """Poisson counts over an exposure. A row stands for several like policies."""
    age, power, exposure = draw.uniform(20, 70), draw.uniform(40, 200), draw.uniform(0.5, 4)
    rate = exposure * math.exp(0.5 - 0.02 * age + 0.006 * power)
    count, waited = 0, draw.expovariate(rate)
    while waited < 1:
        count, waited = count + 1, waited + draw.expovariate(rate)
    return {"age": age, "power": power, "exposure": exposure, "policies": draw.randint(1, 5), "y": count}


def parts(draw: random.Random) -> Row:
    """Two classes on either side of a line."""
    width, hardness = draw.gauss(0, 1), draw.gauss(0, 1)
    passes = width + hardness + draw.gauss(0, 0.2) > 0
    return {"width": width, "hardness": hardness, "y": "pass" if passes else "fail"}


def mislabelled_parts(draw: random.Random) -> Row:
    """The same, but one row in ten lies far on the passing side and is labelled as failing."""
    if draw.random() < 0.1:
        return {"width": draw.gauss(5, 0.5), "hardness": draw.gauss(0, 0.5), "y": "fail"}
    return parts(draw)


def shapes(draw: random.Random) -> Row:
    """Three overlapping classes."""
    name, length, depth = draw.choice([("disc", 0, 0), ("rod", 3, 0), ("wedge", 1.5, 2.5)])
    return {"length": draw.gauss(length, 0.8), "depth": draw.gauss(depth, 0.8), "y": name}


def spending(draw: random.Random) -> Row:
    """A linear response, censored at 0."""
    income, children = draw.uniform(10, 90), draw.randint(0, 4)
    return {"income": income, "children": children, "y": max(0, 0.5 * income - 4 * children - 12 + draw.gauss(0, 3))}


def surface(draw: random.Random) -> Row:
    """A smooth surface with a ridge and a valley."""
    x1, x2 = draw.uniform(-2, 2), draw.uniform(-2, 2)
    return {"x1": x1, "x2": x2, "y": 2 + math.sin(1.5 * x1) + 0.4 * x2 * x2 + draw.gauss(0, 0.15)}


def harvest(draw: random.Random) -> Row:
    """Diminishing returns."""
    fertiliser = draw.uniform(0, 200)
    return {"fertiliser": fertiliser, "y": 3 + 5 * (1 - math.exp(-fertiliser / 50)) + draw.gauss(0, 0.3)}


def emissions(draw: random.Random) -> Row:
    """Tonnes that rise until 1978, sink until 2004, and then fall fast."""
    year = draw.randint(1950, 2024)
    trend = 310_000 + 9000 * (year - 1950) - 11_000 * max(0, year - 1978) - 8000 * max(0, year - 2004)
    return {"year": year, "y": round(trend + draw.gauss(0, 12_000))}


def salaries(draw: random.Random) -> Row:
    """Dollars that rise steeply until the age of 32, slowly until 50, and then dip."""
    age = draw.uniform(20, 65)
    trend = 28_000 + 2600 * (age - 20) - 1900 * max(0, age - 32) - 900 * max(0, age - 50)
    return {"age": age, "y": round(trend + draw.gauss(0, 2000))}


def spectrum(draw: random.Random) -> Row:
    """Counts with a narrow line at 656.3 nm."""
    wavelength = round(draw.uniform(620, 700), 1)
    counts = 1200 + 850 * math.exp(-(((wavelength - 656.3) / 1.8) ** 2) / 2)
    return {"wavelength": wavelength, "y": round(counts + draw.gauss(0, 35))}


def subscribers(draw: random.Random) -> Row:
    """Logistic growth, which is half done in 2008."""
    year = draw.randint(1990, 2024)
    return {"year": year, "y": round(200_000 + 4_500_000 / (1 + math.exp(-0.35 * (year - 2008))) + draw.gauss(0, 6e4))}


def parcels(draw: random.Random) -> Row:
    """Weights in grams, from three normal distributions."""
    mean, deviation = draw.choices([(480, 40), (950, 120), (2100, 300)], weights=[0.3, 0.5, 0.2])[0]
    return {"grams": round(draw.gauss(mean, deviation))}


def customers(draw: random.Random) -> Row:
    """Map coordinates in metres, around five towns."""
    east, north = draw.choice([(12, 81), (19, 64), (34, 70), (41, 88), (47, 61)])
    return {
        "easting": round(draw.gauss(400_000 + 1000 * east, 2500)),
        "northing": round(draw.gauss(5_300_000 + 1000 * north, 2500)),
    }


def ratings(draw: random.Random) -> Row:
    """One to five stars, which fall with the price in dollars and the wait in minutes."""
    price, wait = draw.uniform(8, 60), draw.expovariate(1 / 15)
    liking = 4 - 0.05 * price - 0.08 * wait + math.log(1 / draw.random() - 1)
    return {"price": price, "wait": wait, "y": 1 + sum(liking > cut for cut in (-1, 0.5, 1.5, 3))}


def visits(draw: random.Random) -> Row:
    """Poisson counts whose rates vary as a gamma distribution of shape 2."""
    age, income = draw.uniform(20, 85), draw.uniform(15_000, 120_000)
    rate = math.exp(0.3 + 0.025 * age - 6e-6 * income) * draw.gammavariate(2, 1 / 2)
    count, waited = 0, draw.expovariate(rate)
    while waited < 1:
        count, waited = count + 1, waited + draw.expovariate(rate)
    return {"age": age, "income": round(income), "y": count}


def sales(draw: random.Random) -> Row:
    """Twelve shops. The busy ones charge more, which hides that a higher price sells less."""
    shop = draw.randrange(12)
    price = 4 + 0.3 * shop + draw.gauss(0, 0.4)
    return {
        "group": f"shop {chr(ord('A') + shop)}",
        "price": price,
        "y": 300 + 40 * shop - 50 * price + draw.gauss(0, 10),
    }


def scores(draw: random.Random) -> Row:
    """Entries of a table of 12 by 10, which has rank 2."""
    row, column = draw.randrange(12), draw.randrange(10)
    value = (1 + row / 6) * (2 - column / 9) + math.sin(row) * math.cos(2 * column)
    return {"row": row + 1, "column": column + 1, "y": value + draw.gauss(0, 0.1)}


def screening(draw: random.Random) -> Row:
    """Two markers that overlap between the healthy and the ill."""
    is_ill = draw.random() < 0.4
    return {
        "glucose": draw.gauss(135 if is_ill else 105, 22),
        "mass": draw.gauss(33 if is_ill else 28, 5),
        "y": "ill" if is_ill else "healthy",
    }


def demand(draw: random.Random) -> Row:
    """Megawatts by the hour: low at night, steep in the morning, and highest at 18."""
    hour = draw.randrange(24)
    trend = 620 + 55 * max(0, hour - 5) - 48 * max(0, hour - 9) - 62 * max(0, hour - 18)
    return {"hour": hour, "y": round(trend + draw.gauss(0, 25))}


def write(path: Path, make_row: Callable[[random.Random], Row], count: int, seed: int = 0) -> None:
    draw = random.Random(f"{make_row.__name__} {seed}")
    rows = [make_row(draw) for _ in range(count)]
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(rows[0])
        writer.writerows([f"{cell:.4g}" if isinstance(cell, float) else cell for cell in row.values()] for row in rows)


if __name__ == "__main__":
    COUNTS = {sparse: 100, harvest: 100, parts: 500, emissions: 100, salaries: 100, subscribers: 100}
    for maker in (
        example1,
        example2,
        rents,
        sparse,
        claims,
        parts,
        mislabelled_parts,
        shapes,
        spending,
        surface,
        harvest,
        emissions,
        salaries,
        spectrum,
        subscribers,
        parcels,
        customers,
        ratings,
        visits,
        sales,
        scores,
        screening,
        demand,
    ):
        write(Path(__file__).parent / f"{maker.__name__}.csv", maker, COUNTS.get(maker, 200))
