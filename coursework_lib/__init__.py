"""The library of an interactive course in statistical computing.

Import the part that you need: ``from coursework_lib import datasets, sampling, latent``.
"""
