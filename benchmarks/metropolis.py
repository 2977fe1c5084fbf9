"""Effective draws per second on the Pima logistic posterior, against emcee.

Both get the same vectorized log density, the same 32 starting points and the same number of
steps, and the warm-up is timed. The effective size is that of the worst coefficient. The ensemble's
walkers are counted as if they were independent chains.
"""

import emcee
import numpy as np
from _timing import best_seconds, report

from coursework_lib import datasets, markov

WARMUP, STEPS = 1500, 4000


def posterior(standardize: bool):
    data = datasets.load("pima_train")
    X, y = data.drop(columns="type").to_numpy(float), (data["type"] == "Yes").to_numpy(float)
    if standardize:
        X = (X - X.mean(axis=0)) / X.std(axis=0)
    X = np.column_stack([np.ones(len(X)), X])

    def log_target(beta: np.ndarray) -> np.ndarray:
        eta = beta @ X.T
        softplus = np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))
        return eta @ y - softplus.sum(axis=1) - (beta**2).sum(axis=1) / 200

    return log_target


def compare(what: str, log_target, *, target: float | None) -> None:
    start = np.random.default_rng(0).normal(scale=0.1, size=(32, 8))
    draws = {}

    def ours() -> None:
        draws["ours"] = markov.metropolis(log_target, start, STEPS, warmup=WARMUP, rng=1).draws

    def four_chains() -> None:
        draws["four"] = markov.metropolis(log_target, start[:4], 8 * STEPS, rng=1).draws

    def theirs() -> None:
        sampler = emcee.EnsembleSampler(*start.shape, log_target, vectorize=True)
        state = emcee.State(start, random_state=np.random.RandomState(1).get_state())
        sampler.run_mcmc(state, WARMUP + STEPS)
        draws["emcee"] = sampler.get_chain(discard=WARMUP).swapaxes(0, 1)

    seconds = best_seconds(ours, four_chains, theirs, rounds=2)
    mine, peer = markov.estimate(draws["ours"]), markov.estimate(draws["emcee"])
    error = np.hypot(mine.standard_error, peer.standard_error)
    assert (np.abs(mine.value - peer.value) < 5 * error).all()
    sizes = [markov.effective_size(draws[name]).min() for name in ("ours", "four", "emcee")]
    many, few, rival = 1000 * np.divide(seconds, sizes)
    report(f"1,000 effective draws, {what}", many, "emcee", rival, target=target)
    report("    the same with 4 long chains", few, "emcee", rival, target=None)


if __name__ == "__main__":
    compare("standardized covariates", posterior(standardize=True), target=8)
    compare("raw covariates", posterior(standardize=False), target=8)
