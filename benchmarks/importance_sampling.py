"""Importance sampling, diagnostics included, beside the bare expression."""

import numpy as np
from _timing import best_seconds, report, report_growth
from scipy import stats

from coursework_lib import montecarlo


def log_target(x):
    return -(x**2) / 2 - np.log(2 * np.pi) / 2


class WideNormal:
    """N(0, 4) without SciPy's overhead, which would otherwise hide ours."""

    def rvs(self, size, random_state):
        return random_state.normal(0, 2, size)

    def logpdf(self, x):
        return log_target(x / 2) - np.log(2)


def bare(proposal, size, normalize):
    x = proposal.rvs(size=size, random_state=np.random.default_rng(1))
    w, h = np.exp(log_target(x) - proposal.logpdf(x)), x**2
    if normalize:
        value = (h * w).sum() / w.sum()
        return value, np.sqrt(((w * (h - value)) ** 2).sum()) / w.sum()
    terms = h * w
    return terms.mean(), terms.std(ddof=1) / np.sqrt(size)


def ours(proposal, size, normalize=False):
    return montecarlo.importance_sampling(
        np.square, log_target, proposal, size, normalize=normalize, rng=1
    )


def compare(name, proposal, size, normalize):
    result = ours(proposal, size, normalize)
    assert np.allclose((result.value, result.standard_error), bare(proposal, size, normalize))
    mine, theirs = best_seconds(
        lambda: ours(proposal, size, normalize), lambda: bare(proposal, size, normalize), rounds=15
    )
    what = f"{size:,} draws, {name} proposal, {normalize=}"
    report(what, mine, "bare NumPy", theirs, target=1 / 1.5)


if __name__ == "__main__":
    for name, proposal in ("SciPy", stats.norm(0, 2)), ("NumPy", WideNormal()):
        for size in 10**4, 10**6:
            for normalize in False, True:
                compare(name, proposal, size, normalize)
    report_growth(
        "importance_sampling", lambda: ours(WideNormal(), 10**5), lambda: ours(WideNormal(), 10**6)
    )
