"""How often importance sampling warns, beside how often its 95% interval really covers.

The cases are the examples of chapters 08 and 09. A good diagnostic warns where coverage is poor.
"""

import warnings

import numpy as np
from scipy import special, stats

from coursework_lib import montecarlo

RUNS = {1000: 200, 10_000: 100, 100_000: 20}


def normal(x):
    return -(x**2) / 2 - np.log(2 * np.pi) / 2


def identity(x):
    return x


def beta_posterior(x):
    a, b = x.T
    log_density = -2 * special.betaln(a, b) + a * np.log(0.3) + b * np.log(0.2)
    return np.where((a > 0) & (b > 0), log_density, -np.inf)


def normal_mean(scale):
    return identity, normal, stats.norm(0, scale), False, 0


def gamma_moment(rate):
    return np.square, stats.gamma(3, scale=0.5).logpdf, stats.expon(0, 1 / rate), False, 3


def beyond(cut, proposal):
    return lambda x: x > cut, normal, proposal, False, stats.norm.sf(cut)


def first_coordinate(log_target, proposal, truth):
    return lambda x: x[:, 0], log_target, proposal, True, truth


def narrow(scale):
    """A posterior much narrower than its proposal: bounded weights, nearly all of them tiny."""
    wide = stats.multivariate_normal(np.zeros(2))
    return first_coordinate(lambda x: normal(x / scale).sum(axis=1), wide, 0)


# Each is h, log_target, proposal, normalize and the truth.
CASES = {
    "Finite variance": {
        "normal mean, s^2 = 2": normal_mean(2**0.5),
        "normal mean, s = 0.9": normal_mean(0.9),
        "gamma moment, rate 0.4": gamma_moment(0.4),
        "gamma moment, rate 1.5": gamma_moment(1.5),
        "P(Z > 4.5), shifted exponential": beyond(4.5, stats.expon(4.5)),
        "P(Z > 4.5), N(4.5, 1): only h w bounded": beyond(4.5, stats.norm(4.5)),
        "P(Z > 19), N(19, 1): only h w bounded": beyond(19, stats.norm(19)),
        "P(|Z| < 1), s = 0.5: only h w bounded": (
            lambda x: abs(x) < 1, normal, stats.norm(0, 0.5), False, special.erf(0.5**0.5),
        ),
        "normal integral, Cauchy proposal": (np.ones_like, normal, stats.cauchy(), False, 1),
        "E[XY] under exp(sin xy)": (
            lambda x: x.prod(axis=1), lambda x: np.sin(x.prod(axis=1)),
            stats.uniform([0, 0], np.pi), True, 2.153569067,
        ),
        "N(0, I) from N(0, 2I), d = 10": first_coordinate(
            lambda x: normal(x).sum(axis=1), stats.multivariate_normal(np.zeros(10), 2), 0
        ),
    },
    "Finite variance, but very skewed": {
        "narrow target, 2% effective": narrow(0.1),
        "narrow target, 0.3% effective": narrow(0.04),
        "gamma moment, rate 2": gamma_moment(2),
        "gamma moment, rate 3": gamma_moment(3),
        "harmonic mean, Laplace proposal": (
            lambda x: 10 * np.exp(-2 * x), np.zeros_like, stats.truncexpon(10, scale=0.5), True,
            1 - np.exp(-10),
        ),
        "beta posterior, t proposal": first_coordinate(
            beta_posterior, stats.multivariate_t([50, 45], [[220, 190], [190, 180]], 3), 135.8814538
        ),
    },
    "Infinite variance": {
        "normal mean, s^2 = 1/2 (the boundary)": normal_mean(0.5**0.5),
        "normal mean, s = 0.6": normal_mean(0.6),
        "normal mean, s = 0.5": normal_mean(0.5),
        "gamma moment, rate 4": gamma_moment(4),
        "gamma moment, rate 6": gamma_moment(6),
        "inverse Gaussian mgf at 0.5": (
            lambda x: np.exp(x / 2), stats.invgauss(1 / 3, scale=3).logpdf,
            stats.gamma(10, scale=1 / 3), False, 1.734137648,
        ),
        "Cauchy mass, normal proposal": (np.ones_like, stats.cauchy.logpdf, stats.norm(), False, 1),
        "Cauchy P(X > 2), normal proposal": (
            lambda x: x > 2, stats.cauchy.logpdf, stats.norm(), False, stats.cauchy.sf(2),
        ),
    },
}  # fmt: skip


def run(case, size, seed):
    h, log_target, proposal, normalize, truth = case
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", montecarlo.WeightWarning)
        low, high = montecarlo.importance_sampling(
            h, log_target, proposal, size, normalize=normalize, rng=seed
        ).interval()
    return any(w.category is montecarlo.WeightWarning for w in caught), low <= truth <= high


if __name__ == "__main__":
    for group, cases in CASES.items():
        print(f"{group + ': warns / covers':50}" + "".join(f"{size:>14,}" for size in RUNS))
        for name, case in cases.items():
            rates = [np.mean([run(case, n, s) for s in range(runs)], 0) for n, runs in RUNS.items()]
            print(f"  {name:48}" + "".join(f"{warns:7.0%} /{hits:5.0%}" for warns, hits in rates))
