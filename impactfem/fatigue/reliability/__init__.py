"""Life distributions, censored regression and stochastic damage."""
