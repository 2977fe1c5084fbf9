"""Integrals and probabilities by simulation, each with its standard error."""

from coursework_lib.montecarlo._control import ControlEstimate, control_variates
from coursework_lib.montecarlo._estimate import Estimate, estimate, running_estimate
from coursework_lib.montecarlo._importance import (
    ImportanceEstimate,
    Resample,
    importance_resampling,
    importance_sampling,
)
from coursework_lib.montecarlo._replicate import ReplicateError, replicate
from coursework_lib.montecarlo._tail import WeightWarning
from coursework_lib.montecarlo._uniforms import antithetic, stratified

__all__ = [
    "ControlEstimate",
    "Estimate",
    "ImportanceEstimate",
    "ReplicateError",
    "Resample",
    "WeightWarning",
    "antithetic",
    "control_variates",
    "estimate",
    "importance_resampling",
    "importance_sampling",
    "replicate",
    "running_estimate",
    "stratified",
]
