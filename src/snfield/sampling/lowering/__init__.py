"""From a PyTensor graph to a CasADi function, which needs no compiler."""
