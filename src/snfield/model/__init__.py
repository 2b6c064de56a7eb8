"""The variables, priors and likelihood of each model, as formulas. It knows no sampler."""
