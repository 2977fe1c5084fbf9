"""Markov chains, the samplers built from them, and diagnostics for their draws."""

from coursework_lib.markov._chain import MarkovChain
from coursework_lib.markov._diagnostics import autocorrelation, effective_size, estimate, r_hat
from coursework_lib.markov._gibbs import gibbs
from coursework_lib.markov._metropolis import metropolis
from coursework_lib.markov._run import Chains
from coursework_lib.markov._series import DiagnosticWarning

__all__ = [
    "Chains",
    "DiagnosticWarning",
    "MarkovChain",
    "autocorrelation",
    "effective_size",
    "estimate",
    "gibbs",
    "metropolis",
    "r_hat",
]
