"""A model with its draws, and all that follows from them. Nothing here imports PyMC."""
