"""Paths of stochastic processes in continuous time.

Every process starts at time 0 and is reported at `times`: any grid in increasing order, even or
not, with or without 0. The result has one row for each path and one column for each time. All but
`euler` are exact at those times, however long the steps.
"""

from coursework_lib.processes._bridges import brownian_bridge, gamma_bridge
from coursework_lib.processes._brownian import brownian, geometric_brownian
from coursework_lib.processes._euler import euler
from coursework_lib.processes._jumps import compound_poisson, gamma, merton, variance_gamma
from coursework_lib.processes._poisson import poisson, poisson_arrivals, thinning
from coursework_lib.processes._short_rates import cir, vasicek

__all__ = [
    "brownian",
    "brownian_bridge",
    "cir",
    "compound_poisson",
    "euler",
    "gamma",
    "gamma_bridge",
    "geometric_brownian",
    "merton",
    "poisson",
    "poisson_arrivals",
    "thinning",
    "variance_gamma",
    "vasicek",
]
