"""Each statement as an ordinary PyMC model, with named variables and observed lives."""
