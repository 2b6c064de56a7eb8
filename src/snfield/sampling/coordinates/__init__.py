"""Coordinates in which the posterior is easy to sample. None of them changes the posterior."""
