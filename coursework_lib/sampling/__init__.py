"""Exact draws from distributions that you can write down."""

from coursework_lib.sampling._accept_reject import accept_reject
from coursework_lib.sampling._adaptive_rejection import AdaptiveRejection, adaptive_rejection
from coursework_lib.sampling._congruential import LinearCongruential
from coursework_lib.sampling._gamma import dirichlet, gamma
from coursework_lib.sampling._inversion import discrete_inverse, inverse_transform
from coursework_lib.sampling._mixture import mixture
from coursework_lib.sampling._multivariate_normal import conditional_normal, multivariate_normal
from coursework_lib.sampling._normal import box_muller, polar_normal
from coursework_lib.sampling._ratio_of_uniforms import RatioOfUniforms, ratio_of_uniforms
from coursework_lib.sampling._rejection import Rejection
from coursework_lib.sampling._truncated import truncated

__all__ = [
    "AdaptiveRejection",
    "LinearCongruential",
    "RatioOfUniforms",
    "Rejection",
    "accept_reject",
    "adaptive_rejection",
    "box_muller",
    "conditional_normal",
    "dirichlet",
    "discrete_inverse",
    "gamma",
    "inverse_transform",
    "mixture",
    "multivariate_normal",
    "polar_normal",
    "ratio_of_uniforms",
    "truncated",
]
