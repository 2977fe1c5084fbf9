"""The lasso on tall, wide and correlated designs, against scikit-learn's at equal accuracy."""

import warnings

import numpy as np
from _timing import best_seconds, report, report_growth
from sklearn.linear_model import Lasso

from coursework_lib import regression

ACCURACY = 1e-6  # The largest error allowed in a slope, relative to the largest slope.


def data(n: int, p: int, correlation: float, fraction: float) -> tuple:
    """Ten columns matter. The penalty is `fraction` of the one that zeroes every slope."""
    rng = np.random.default_rng(0)
    X = np.sqrt(1 - correlation) * rng.normal(size=(n, p))
    X += np.sqrt(correlation) * rng.normal(size=(n, 1))
    y = X[:, :10] @ rng.normal(size=10) + rng.normal(size=n)
    return X, y, fraction * np.abs((y - y.mean()) @ X).max()


def theirs(X: np.ndarray, y: np.ndarray, penalty: float, tol: float) -> np.ndarray:
    return Lasso(penalty / len(y), tol=tol, max_iter=100_000).fit(X, y).coef_


def compare(n: int, p: int, correlation: float, fraction: float) -> None:
    problem = data(n, p, correlation, fraction)
    slopes = regression.lasso(*problem).coef[1:]
    # scikit-learn gets the loosest tolerance at which the two answers agree.
    for tol in 10.0 ** -np.arange(2, 15):
        if np.abs(theirs(*problem, tol) - slopes).max() < ACCURACY * np.abs(slopes).max():
            break
    else:
        raise SystemExit("The two answers disagree.")
    ours, peer = best_seconds(lambda: regression.lasso(*problem), lambda: theirs(*problem, tol))
    what = f"lasso, {n:,} x {p:,}, correlation {correlation}, {np.count_nonzero(slopes)} nonzero"
    report(what, ours, "scikit-learn", peer, target=1)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Objective did not converge")
    for n, p in [(50, 15), (1000, 100), (10_000, 200), (100_000, 20), (200, 2000)]:
        for correlation in (0, 0.5):
            for fraction in (0.1, 0.01):
                compare(n, p, correlation, fraction)
    small, large = data(100_000, 20, 0.5, 0.01), data(1_000_000, 20, 0.5, 0.01)
    report_growth("lasso", lambda: regression.lasso(*small), lambda: regression.lasso(*large))
