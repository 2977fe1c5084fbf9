"""Prediction errors, standard errors, intervals and tests, found by reusing the data."""

from coursework_lib.resampling._bootstrap import bootstrap, parametric_bootstrap
from coursework_lib.resampling._cross_validation import CrossValidation, cross_validate
from coursework_lib.resampling._intervals import Bootstrap, ParametricBootstrap
from coursework_lib.resampling._jackknife import Jackknife, jackknife
from coursework_lib.resampling._permutation import PermutationTest, permutation_test
from coursework_lib.resampling._regression_bootstrap import pairs_bootstrap, residual_bootstrap
from coursework_lib.resampling._ridge_loo import ridge_loo

__all__ = [
    "Bootstrap",
    "CrossValidation",
    "Jackknife",
    "ParametricBootstrap",
    "PermutationTest",
    "bootstrap",
    "cross_validate",
    "jackknife",
    "pairs_bootstrap",
    "parametric_bootstrap",
    "permutation_test",
    "residual_bootstrap",
    "ridge_loo",
]
