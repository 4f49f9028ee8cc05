"""LightGBM on dcmc's folds, with its size chosen inside each training fold."""

import folds
import numpy as np

# The leaves of a tree, and the fewest rows in one. Early stopping on the inner folds chooses the number of trees.
SIZES = ((4, 20), (8, 5), (31, 5), (31, 20))
MOST_TREES = 2000
PATIENCE = 50


def nested_error(data, seed):
    import lightgbm

    table = np.loadtxt(data, delimiter=",", skiprows=1)
    x, y = table[:, :-1], table[:, -1]
    fold_of = np.array(folds.deal(list(y), seed, 0))
    squares = 0.0
    for fold in range(folds.FOLDS):
        known, tried = fold_of != fold, []
        for leaves, least in SIZES:
            options = {"objective": "l2", "learning_rate": 0.1, "num_leaves": leaves, "min_data_in_leaf": least}
            options |= {"feature_fraction": 0.7 if x.shape[1] < 20 else 0.2, "num_threads": 1, "verbose": -1}
            stop = lightgbm.early_stopping(PATIENCE, verbose=False)
            rows = lightgbm.Dataset(x[known], y[known])
            errors = lightgbm.cv(options, rows, MOST_TREES, stratified=False, callbacks=[stop])["valid l2-mean"]
            tried.append((errors[-1], len(errors), options))
        _, trees, options = min(tried, key=lambda own: own[0])
        model = lightgbm.train(options, lightgbm.Dataset(x[known], y[known]), trees)
        squares += np.sum((model.predict(x[~known]) - y[~known]) ** 2)
    return squares / len(y)
