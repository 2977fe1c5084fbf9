"""Data that several of the regression tests use."""

import json
from pathlib import Path

import numpy as np

from coursework_lib import datasets

REFERENCE = json.loads((Path(__file__).parents[1] / "reference.json").read_text(encoding="utf-8"))

X = np.column_stack([np.arange(1.0, 9), [2, 1, 4, 3, 7, 5, 8, 6]])
Y = np.array([3.1, 3.9, 6.2, 6.8, 10.1, 9.7, 13.2, 12.6])
BINARY = np.array([0, 0, 1, 0, 1, 0, 1, 1])
COUNTS = np.array([1, 0, 2, 3, 2, 5, 7, 9])


def standardized_crime():
    crime = datasets.load("uscrime")
    predictors = crime.drop(columns="y")
    return (predictors - predictors.mean()) / predictors.std(ddof=0), crime["y"]
