"""Settings for the whole test run, which the notebooks' kernels inherit."""

import os
import sys

import pytest
from hypothesis import settings

# Explorers draw the extremes of their controls, and raise if one fails.
os.environ["COURSEWORK_STRICT"] = "1"
os.environ.pop("NBGRADER_EXECUTION", None)
# The test processes already share out the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Property-based tests are quick, and try the same examples on every run.
settings.register_profile("course", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("course")


def pytest_configure():
    if sys.platform == "linux":
        from jupyter_client.provisioning import local_provisioner

        from tests import kernels

        local_provisioner.launch_kernel = kernels.launch


@pytest.fixture(autouse=True)
def default_printing():
    """Some tests run a notebook's cells in this process, and those may set NumPy's printing."""
    import numpy as np  # Only now, after the number of threads is set.

    with np.printoptions(precision=8, suppress=False):
        yield
