"""Least squares and ridge regression, by orthogonal factorization."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from coursework_lib._core.arguments import Array
from coursework_lib.regression._arguments import as_penalty
from coursework_lib.regression._fit import Fit
from coursework_lib.regression._linear import Centered


def least_squares(X: ArrayLike, y: ArrayLike) -> Fit:
    """Minimize the residual sum of squares, RSS = |y - b0 - Xb|^2.

    With the QR factorization of the design matrix, the coefficients solve Rb = Q'y. Forming
    X'X instead would lose twice as many digits. Standard errors estimate the error variance by
    RSS / (n - p - 1); the log-likelihood uses its maximum likelihood estimate, RSS / n.

    Args:
        X: Shape (n, p), or (n,) for one predictor, with no column of ones. A column that the
            others determine is an error. With p = 0 only the intercept is fitted.
        y: Shape (n,). Rows are matched with those of X by position.

    Example:
        >>> fit = least_squares([1, 2, 3, 4], [3.1, 3.9, 6.2, 6.8])
        >>> fit
        Least squares, 4 observations
                   estimate  standard error
        intercept    1.6500         0.62570
        x1           1.3400         0.22847
        log-likelihood -1.60, RSS 0.52200, AIC 9.21
        >>> fit.predict([0, 10]).round(2)
        array([ 1.65, 15.05])
    """
    data = Centered(X, y)
    data.design.require_enough_rows()
    qy, r = linalg.qr_multiply(data.design.matrix, data.y)
    data.design.require_independent(r)
    slopes = linalg.solve_triangular(r, qy)[1:]
    return data.closed_form("Least squares", slopes, _invert(r)[1:, 1:], len(slopes))


def ridge(X: ArrayLike, y: ArrayLike, penalty: float) -> Fit:
    """Minimize RSS / 2 + penalty * |b|^2 / 2, where b holds the slopes.

    For centered data, b = WX'y with W = (X'X + penalty I)^-1. The standard errors come from
    its covariance s^2 WX'XW, with s^2 = RSS / (n - effective_df). They measure the spread of
    b around its shrunken mean, and say nothing of its bias.

    Args:
        X: Shape (n, p), or (n,) for one predictor, with no column of ones. Columns may be
            dependent, or outnumber the rows. The answer depends on their units, and they are
            not standardized for you.
        y: Shape (n,).
        penalty: The same as scikit-learn's `alpha`. Zero gives `least_squares`.

    Example:
        >>> ridge([1, 2, 3], [2, 4, 6], penalty=2).coef.round(6)
        array([2., 1.])
    """
    if (penalty := as_penalty(penalty)) == 0:
        return least_squares(X, y)
    data = Centered(X, y)
    lengths = np.linalg.norm(data.design.matrix, axis=0)
    rounding = data.design.rounding(lengths)[1:]
    varies = lengths[1:] > rounding
    scale = data.design.scale[varies]
    # Write the centered X as UCV', with as few columns in U and V as its rank. The slopes lie
    # in the span of V. Left in, a direction of pure rounding error would be fitted to y.
    u, s, vt = np.linalg.svd(data.z[:, varies], full_matrices=False)
    real = s > np.abs(vt) @ rounding[varies]
    v, c = _row_space(s[real, None] * vt[real] * scale)
    # Ridge is least squares on extra rows, sqrt(penalty) I, whose responses are zero.
    k = len(c)
    q, r = np.linalg.qr(np.vstack([np.sqrt(penalty) * np.eye(k), c]))
    root = np.zeros((data.design.p, k))
    root[varies] = scale[:, None] * v @ _invert(r) @ q[k:].T
    title = f"Ridge regression with penalty {penalty:.6g}"
    return data.closed_form(title, root @ (data.y @ u)[real], root, np.square(q[k:]).sum())


def _row_space(b: Array) -> tuple[Array, Array]:
    """Return V with orthonormal columns and a square C, such that B = CV'."""
    if b.shape[0] == b.shape[1]:
        return np.eye(len(b)), b
    # Taking the large columns first keeps them from swamping those in smaller units.
    order = np.argsort(-np.abs(b).max(axis=0, initial=0), kind="stable")
    v, r, pivots = linalg.qr(b.T[order], mode="economic", pivoting=True)
    return v[np.argsort(order)], r.T[np.argsort(pivots)]


def _invert(r: Array) -> Array:
    return np.asarray(linalg.solve_triangular(r, np.eye(len(r))))
