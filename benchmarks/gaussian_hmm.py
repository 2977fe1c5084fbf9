"""A Baum-Welch iteration and a Viterbi path for 2 to 4 states, against hmmlearn's compiled code."""

import logging
import warnings
from functools import partial

import numpy as np
from _timing import best_seconds, report, report_growth
from hmmlearn.hmm import GaussianHMM

from coursework_lib import latent


def data(n: int, k: int) -> np.ndarray:
    """States that last 10 steps and overlap, so that no fit converges while it is timed."""
    rng = np.random.default_rng(0)
    return (np.repeat(rng.integers(k, size=n // 10), 10) + rng.normal(size=n))[:, None]


def ours(x: np.ndarray, k: int, steps: int) -> int:
    return len(latent.gaussian_hmm(x, k, start=np.arange(k), max_iter=steps).log_likelihoods) - 1


def their_fit(x: np.ndarray, k: int, steps: int) -> GaussianHMM:
    # Scaling is hmmlearn's faster implementation; its default works in logarithms.
    model = GaussianHMM(k, n_iter=steps, tol=-np.inf, init_params="", implementation="scaling")
    model.startprob_, model.transmat_ = np.full(k, 1 / k), np.full((k, k), 1 / k)
    model.means_, model.covars_ = np.arange(k, dtype=float)[:, None], np.ones((k, 1))
    return model.fit(x)


def theirs(x: np.ndarray, k: int, steps: int) -> int:
    return int(their_fit(x, k, steps).monitor_.iter)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*did not converge")
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    for k in (2, 3, 4):
        x = data(100_000, k)
        # A long run less a short one leaves the iterations without the set-up.
        runs = [
            partial(f, x, k, n) for f, counts in [(ours, (1, 6)), (theirs, (2, 12))] for n in counts
        ]
        steps, seconds = np.array([run() for run in runs]), np.array(best_seconds(*runs))
        each = (seconds[1::2] - seconds[::2]) / (steps[1::2] - steps[::2])
        what = f"{k} states and 100,000 steps"
        report(f"gaussian_hmm, an iteration, {what}", each[0], "hmmlearn", each[1], target=0.8)
        fit, model = latent.gaussian_hmm(x, k, start=np.arange(k), max_iter=3), their_fit(x, k, 6)
        seconds = best_seconds(partial(fit.viterbi, x), partial(model.predict, x))
        report(f"viterbi, {what}", seconds[0], "hmmlearn", seconds[1], target=None)
    small, large = data(100_000, 3), data(1_000_000, 3)
    report_growth("gaussian_hmm", lambda: ours(small, 3, 3), lambda: ours(large, 3, 3))
