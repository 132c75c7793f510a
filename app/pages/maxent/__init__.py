"""A positive signal from a few features, beside the least-norm and the sparse answer."""

from priorpath.app.pages.maxent.page import MaximumEntropy

PAGE = MaximumEntropy
