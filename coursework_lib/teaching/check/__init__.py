"""Checks that tell a student at once what is wrong with an answer.

A check shows its verdict and returns None. It does not raise, except under nbgrader, which
takes an exception as the sign of a failed test.
"""

from coursework_lib.teaching.check._chains import chains
from coursework_lib.teaching.check._estimator import estimator
from coursework_lib.teaching.check._function import function
from coursework_lib.teaching.check._iterates import iterates
from coursework_lib.teaching.check._kernel import kernel
from coursework_lib.teaching.check._paths import paths
from coursework_lib.teaching.check._sampler import Vectors, sampler

__all__ = ["Vectors", "chains", "estimator", "function", "iterates", "kernel", "paths", "sampler"]
