"""An EM iteration for 3 components in 2 dimensions, against scikit-learn's."""

import warnings

import numpy as np
from _timing import best_seconds, report, report_growth
from sklearn.mixture import GaussianMixture

from coursework_lib import latent

# The components overlap, so that neither fit converges within the steps that are timed.
MEANS = np.array([[0.0, 0.0], [1.5, 0.5], [0.5, 2.0]])


def data(n: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return MEANS[rng.integers(3, size=n)] + rng.normal(size=(n, 2))


def ours(x: np.ndarray, steps: int) -> int:
    return len(latent.gaussian_mixture(x, 3, start=2 * MEANS, max_iter=steps).log_likelihoods) - 1


def theirs(x: np.ndarray, steps: int) -> int:
    model = GaussianMixture(3, tol=0, max_iter=steps, means_init=2 * MEANS, init_params="random")
    return int(model.fit(x).n_iter_)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*did not converge")
    small, large = data(100_000), data(1_000_000)
    # A long run less a short one leaves the iterations without the set-up.
    runs = [lambda f=f, n=n: f(small, n) for f in (ours, theirs) for n in (2, 22)]
    steps, seconds = np.array([run() for run in runs]), np.array(best_seconds(*runs))
    each = (seconds[1::2] - seconds[::2]) / (steps[1::2] - steps[::2])
    report("gaussian_mixture, an iteration on 100,000", each[0], "scikit-learn", each[1], target=3)
    report_growth("gaussian_mixture", lambda: ours(small, 10), lambda: ours(large, 10))
