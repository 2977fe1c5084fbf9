"""Models with hidden variables, and the EM algorithm that fits them."""

from coursework_lib._core.search import ConvergenceWarning, Search
from coursework_lib.latent._em import em
from coursework_lib.latent._mixture import Mixture, gaussian_mixture

__all__ = ["ConvergenceWarning", "Mixture", "Search", "em", "gaussian_mixture"]
