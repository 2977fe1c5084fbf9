import numpy as np
import pytest
from scipy import signal

from coursework_lib.teaching import check
from coursework_lib.teaching.check import _session

MOMENTS = [3, 0], [2, 1]


def autoregression(rng, length=6000, rho=0.7, count=4):
    """Chains whose stationary distribution is exactly normal, with MOMENTS."""
    noise = rng.normal(size=(count, length + 200, 2)) * np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise, axis=1)[:, 200:] * MOMENTS[1] + MOMENTS[0]


def verdict(answer, seed=0, **options):
    verdicts = []
    with _session.session(seed=seed, report=verdicts.append):
        check.chains(answer, MOMENTS, names=["a", "b"], **options)
    return verdicts[0]


@pytest.mark.parametrize("seed", range(10))
def test_right_chains_pass(seed):
    assert verdict(autoregression, seed).status == "passed"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x + np.array([0, 0.2]), "the mean of b is"),
        (lambda x: x * [1, 1.3], "b has the SD"),
        (lambda x: x + np.array([-1, -1, 1, 1])[:, None, None], "a has R-hat 1.1"),
        (lambda x: x[:, [0] * 500], "a never moves in 4 of the chains"),
        (lambda x: x[[0, 0, 1, 2]], "share their random numbers"),
        (lambda x: x.swapaxes(0, 1), "The chains come first"),
        (lambda x: x[0], "returned shape (6000, 2)"),
        (lambda x: x[:3], "at least 4 chains"),
        (lambda x: np.where(x > 9, np.nan, x), "returned nan"),
        (lambda x: None, "`return` is missing"),
    ],
)
def test_each_fault_is_named(change, words):
    found = verdict(lambda rng: change(autoregression(rng)))
    assert found.status == "failed" and words in found.message


def test_a_run_that_ignores_its_generator_fails():
    found = verdict(lambda rng: autoregression(np.random.default_rng(1)))
    assert "never drew from `rng`" in found.message


def test_a_grader_asks_for_half_the_size_so_that_a_narrow_pass_holds():
    """These chains have the effective size N (1 - rho) / (1 + rho), which is 4,235."""
    assert "an effective size of 4," in verdict(autoregression, min_size=6000).message
    assert verdict(autoregression, seed=1, min_size=6000).status == "passed"
    assert verdict(autoregression, seed=1, min_size=12_000).status == "failed"


def test_a_fault_comes_with_the_traces():
    assert _session.picture_of(verdict(lambda rng: autoregression(rng) + 1))


def test_moments_that_do_not_fit_the_names_are_the_authors_error():
    with pytest.raises(ValueError, match="one for each of names"):
        check.chains(autoregression, MOMENTS, names=["a"])
