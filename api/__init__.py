"""See how a sparse Bayesian estimate depends on its prior."""
