"""The folds of `dcmc cv`, for a peer that must be scored on the same ones. It follows compiler/api/folds.cpp."""

import itertools

FOLDS = 5
# SplitMix64, as in runtime/random.hpp.
WORD = 2**64
INCREMENT = 0x9E3779B97F4A7C15
FIRST_STREAM = 0xF01D0000


def mix_bits(x):
    x %= WORD
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % WORD
    x = (x ^ x >> 27) * 0x94D049BB133111EB % WORD
    return x ^ x >> 31


def deal(response, seed, repeat):
    """Each row's fold, from 0. A response with few values is spread evenly."""
    rows = len(response)
    states = itertools.count(mix_bits(mix_bits(seed + 1) + FIRST_STREAM + repeat) + INCREMENT, INCREMENT)
    order = list(range(rows))
    for row in range(rows - 1, 0, -1):
        other = mix_bits(next(states)) % (row + 1)
        order[row], order[other] = order[other], order[row]
    strata = {value: rank for rank, value in enumerate(dict.fromkeys(response))}
    if len(strata) <= min(max(rows // 10, 20), 1000) and len(strata) < rows:
        order.sort(key=lambda row: strata[response[row]])
    fold_of = [0] * rows
    for place, row in enumerate(order):
        fold_of[row] = place % FOLDS
    return fold_of
