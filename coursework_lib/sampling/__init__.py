"""Exact draws from distributions that you can write down."""

from coursework_lib.sampling._accept_reject import accept_reject
from coursework_lib.sampling._rejection import Rejection

__all__ = ["Rejection", "accept_reject"]
