"""Data that several of the resampling tests use."""

import numpy as np

from coursework_lib import datasets

G = np.array([2.1, 3.4, 3.9, 5.2, 6.8])
HOURS = datasets.load("aircondit")["hours"]
CARS = datasets.load("cars")


class Enumerating(np.random.Generator):
    """A generator whose resamples are all n^n of them, in turn: the limit of infinitely many."""

    def __init__(self):
        super().__init__(np.random.PCG64(0))
        self.count = 0

    def integers(self, n, size):
        numbers = self.count + np.arange(size[0])
        self.count += size[0]
        return numbers[:, None] // n ** np.arange(n) % n
