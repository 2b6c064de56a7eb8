"""The PyMC model, and how to sample it. Only modules here import PyMC, nutpie or CasADi."""
