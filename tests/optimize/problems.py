"""Objectives with their derivatives, and the reference results."""

import json
from pathlib import Path

import numpy as np
from scipy import special

REFERENCE = json.loads((Path(__file__).parents[1] / "reference.json").read_text(encoding="utf-8"))
SAMPLE = np.array([-4.8, -2.3, -1.9, 3.6, 4.1])
PEAK = -2.098953554  # Of the Cauchy likelihood of SAMPLE.
RATIO = (
    lambda x: np.log(x) / (1 + x),
    lambda x: (1 + 1 / x - np.log(x)) / (1 + x) ** 2,
    lambda x: -(3 + 4 / x + 1 / x**2 - 2 * np.log(x)) / (1 + x) ** 3,
)
RATIO_PEAK = 1 / special.lambertw(np.exp(-1)).real


def cauchy(shift=0.0, scale=1.0, weight=1.0, level=0.0):
    """The log-likelihood of a location and its two derivatives, in other units if asked."""

    def d(m):
        return (shift + scale * SAMPLE - m) / scale

    return (
        lambda m: level - weight * np.log1p(d(m) ** 2).sum(),
        lambda m: weight * (2 * d(m) / (1 + d(m) ** 2)).sum() / scale,
        lambda m: weight * (2 * (d(m) ** 2 - 1) / (1 + d(m) ** 2) ** 2).sum() / scale**2,
    )


def logistic(X, y):
    X, y = np.column_stack([np.ones(len(y)), X]), np.asarray(y)
    return (
        lambda b: -np.logaddexp(0, (1 - 2 * y) * (X @ b)).sum(),
        lambda b: X.T @ (y - special.expit(X @ b)),
        lambda b: -(X.T * special.expit(X @ b) * special.expit(-X @ b)) @ X,
    )


def quadratic(matrix, center=0.0):
    """Its Hessian is -matrix."""
    matrix = np.array(matrix, dtype=float)
    return (
        lambda x: -(x - center) @ matrix @ (x - center) / 2,
        lambda x: -matrix @ (x - center),
        lambda x: -matrix,
    )
