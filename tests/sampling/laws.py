"""A test of draws against an exact law, which must also reject a wrong sampler's draws."""

import numpy as np
from hypothesis import settings
from scipy import stats

N = 100_000
LEVEL = 1e-7
quick = settings(derandomize=True, max_examples=40, deadline=None, database=None)


def p_value(u):
    """The least p-value for independent uniforms: shape, bins, each tail and serial order."""
    n = len(u)
    p = [
        stats.ks_1samp(u, stats.uniform.cdf, method="asymp").pvalue,
        stats.chisquare(np.histogram(u, 25, (0, 1))[0]).pvalue,
        2 * stats.norm.sf(abs(np.mean((u[1:] - 0.5) * (u[:-1] - 0.5))) * 12 * np.sqrt(n)),
    ]
    tails = np.array([1e-2, 1e-3, 1e-4, 1e-6])
    for side in (u, 1 - u):
        counts = (side[:, None] < tails).sum(axis=0)
        p += [*stats.binom.cdf(counts, n, tails), *stats.binom.sf(counts - 1, n, tails)]
    return np.min(p)


def uniforms(draws, law):
    """Map draws through a cdf, or through a SciPy law's, randomizing across any jump."""
    if hasattr(law, "pmf"):
        values, index = np.unique(draws, return_inverse=True)
        jitter = np.random.default_rng(99).random(len(draws))
        return law.cdf(values)[index] - jitter * law.pmf(values)[index]
    return getattr(law, "cdf", law)(draws)


def assert_law(draws, law, *, wrong):
    assert len(wrong) == len(draws)
    assert p_value(uniforms(draws, law)) > LEVEL
    assert p_value(uniforms(wrong, law)) < LEVEL, "the test cannot tell the wrong sampler apart"


def assert_rate(result, rate):
    n = result.n_proposals
    assert abs(result.acceptance_rate - rate) <= 5.5 * np.sqrt(rate * (1 - rate) / n) + 1e-5


def capped(law, size=N, keep=0.8):
    """What a rejection sampler gives if its envelope reaches only `keep` of a third of the law."""
    rng = np.random.default_rng(5)
    u = rng.random(2 * size)
    return law.ppf(u[(abs(u - 0.5) > 1 / 6) | (rng.random(2 * size) < keep)][:size])


class Fixed(np.random.Generator):
    """A generator whose uniforms repeat the given values."""

    def __init__(self, *values):
        super().__init__(np.random.PCG64(0))
        self.values = np.array(values, dtype=float)

    def random(self, size):
        return np.resize(self.values, size)


class Counted:
    """A function that records the points it is called at."""

    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, x):
        self.calls.append(np.array(x))
        return self.function(x)

    @property
    def points(self):
        return np.concatenate(self.calls)
