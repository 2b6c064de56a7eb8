"""The statistical statement of each model, as formulas over `xp`. It knows no sampler."""
